package agent

import (
	"context"
	"errors"
	"io/fs"
	"syscall"
	"time"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/roosts/tree"
)

const (
	// An install that fails outside a rollout is tried again after a pause that doubles.
	firstBackoff   = 2 * time.Second
	longestBackoff = 10 * time.Minute
	reinstallPause = 24 * time.Hour
	// Looking for damage takes at most one part in this many of the time.
	inspectionShare = 100
)

// roostState is what the agent remembers of a roost.
type roostState struct {
	// problem is why the last install failed, until one succeeds.
	problem string
	// failed is the version that is not tried again before retryAt, unless a rollout asks.
	failed    string
	backoff   time.Duration
	retryAt   time.Time
	inspectAt time.Time
	// isActivationOwed says that the switch back could not activate the old version.
	isActivationOwed bool
	// reinstalledAt is when a missing file last had the live version activated again.
	reinstalledAt time.Time
}

func (a *agent) stateOf(roost string) *roostState {
	if a.roosts[roost] == nil {
		a.roosts[roost] = new(roostState)
	}
	return a.roosts[roost]
}

func (state *roostState) fail(version string, err error) {
	if state.failed != version {
		state.backoff = 0
	}
	state.problem = err.Error()
	state.failed = version
	state.backoff = min(max(firstBackoff, 2*state.backoff), longestBackoff)
	state.retryAt = time.Now().Add(state.backoff)
}

// fulfil returns an error only for what is worth trying again at once.
func (a *agent) fulfil(ctx context.Context, job client.Assignment) error {
	s, err := a.slot(job.RoostID)
	if err != nil {
		return err
	}
	state := a.stateOf(job.RoostID)
	log := a.Log.With("roost", job.RoostID, "version", job.VersionID)
	install := a.install
	switch {
	case job.Pending:
	case state.failed == job.VersionID && time.Now().Before(state.retryAt):
		return nil
	case s.live() == job.VersionID && !state.isActivationOwed:
		damage := a.inspect(s, state)
		if damage == nil {
			return s.endTrial()
		}
		log.Warn("the live version is damaged", "error", damage)
		// A service that changes or deletes its own files must not be restarted over and over.
		if errors.Is(damage, fs.ErrNotExist) && time.Since(state.reinstalledAt) > reinstallPause {
			state.reinstalledAt = time.Now()
		} else {
			install = a.pull
		}
	}
	if err := a.report(ctx, job, client.StatusInProgress, ""); err != nil {
		return err
	}

	err = s.checkLinks()
	if err == nil {
		err = install(ctx, s, job)
	}
	switch {
	case ctx.Err() != nil, errors.Is(err, client.ErrUnavailable), errors.Is(err, client.ErrUnauthorized):
		return err
	case err != nil:
		log.Error("the version was not installed", "error", err)
		state.fail(job.VersionID, err)
		return a.report(ctx, job, client.StatusFailed, err.Error())
	}
	log.Info("the version is live")
	*state = roostState{reinstalledAt: state.reinstalledAt}
	// Until the cluster knows, a restart goes back to the old version and tries afresh.
	if err := a.report(ctx, job, client.StatusSucceeded, ""); err != nil {
		return err
	}
	return errors.Join(s.endTrial(), s.prune(""))
}

// inspect says what is wrong with the live version, if it is time to look.
func (a *agent) inspect(s slot, state *roostState) error {
	start := time.Now()
	if start.Before(state.inspectAt) {
		return nil
	}
	damage := tree.CheckIntact(s.localPath(s.live()))
	if damage == nil {
		state.inspectAt = time.Now().Add(inspectionShare * time.Since(start))
	}
	return damage
}

// install builds a version beside the live one, switches to it, and switches back if it fails.
func (a *agent) install(ctx context.Context, s slot, job client.Assignment) error {
	if err := a.pull(ctx, s, job); err != nil {
		return err
	}
	err := s.beginTrial(job.VersionID)
	if err == nil {
		err = a.runHook(ctx, s, "the activation", a.Activate)
	}
	if err == nil {
		err = a.runHook(ctx, s, "the check", a.Check)
	}
	if err != nil {
		return errors.Join(err, a.undoTrial(ctx, s))
	}
	return nil
}

// pull makes room by deleting a version that failed, and if need be the previous one.
func (a *agent) pull(ctx context.Context, s slot, job client.Assignment) error {
	try := func() error {
		if err := s.prune(job.VersionID); err != nil {
			return err
		}
		dir, err := s.prepare(job.VersionID)
		if err != nil {
			return err
		}
		opts := client.PullOptions{Ref: job.VersionID, Force: true}
		opts.Links, err = s.prepareShared(a.Shared)
		if err != nil {
			return err
		}
		if live := s.live(); live != "" {
			opts.Reuse = s.localPath(live)
		}
		_, err = a.Client.Pull(ctx, dir, client.RoostName{Site: a.Site, ID: job.RoostID}, opts)
		return err
	}
	err := try()
	if isFull(err) && s.follow(previousLink) != "" {
		a.Log.Warn("the disk is full; deleting the previous version", "roost", job.RoostID)
		err = s.point(previousLink, "")
		if err == nil {
			err = try()
		}
	}
	if isFull(err) {
		return errors.Join(err, s.prune("")) // the live version may need the room
	}
	return err
}

func isFull(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }

// undoTrial goes back to the version before a trial, and activates it even if the agent is stopping.
func (a *agent) undoTrial(ctx context.Context, s slot) error {
	before := s.follow(trialLink)
	if before == "" {
		return nil
	}
	var activation error
	if before == noVersion {
		before = ""
	}
	if err := s.point(currentLink, before); err != nil {
		return err
	}
	if before != "" {
		activation = a.runHook(context.WithoutCancel(ctx), s, "going back, the activation", a.Activate)
	}
	a.stateOf(s.roost).isActivationOwed = activation != nil
	return errors.Join(activation, s.point(trialLink, ""))
}

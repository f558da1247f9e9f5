// Package agent keeps one machine on the versions that rollouts assign to it.
package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/rookery-store/rookery/client"
)

const (
	retryPause = 2 * time.Second
	// lockFile cannot be a roost's directory, because roost ids have no dots.
	lockFile = ".lock"
	// maxReason is the server's limit on a report's error, in characters.
	maxReason = 2000
)

// Config describes an agent.
type Config struct {
	Client        *client.Client
	Site, Machine string
	Root          string
	// Check is a shell command that must succeed for a version to stay, or "".
	Check        string
	CheckTimeout time.Duration
	Log          *slog.Logger
}

type agent struct {
	Config
	root *os.Root
	// rejected remembers, by roost, a version that could not be put back, so that
	// it is not tried over and over when no rollout waits for it.
	rejected map[string]string
}

// Run works until ctx ends, or until the cluster refuses the agent's first request.
func Run(ctx context.Context, cfg Config) (err error) {
	cfg.Root, err = filepath.Abs(cfg.Root)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(cfg.Root, 0o777); err != nil {
		return err
	}
	lock := flock.New(filepath.Join(cfg.Root, lockFile))
	if locked, err := lock.TryLock(); !locked {
		return cmp.Or(err, fmt.Errorf("%s is locked: another agent is using it", cfg.Root))
	}
	defer lock.Close()
	a := &agent{Config: cfg, rejected: map[string]string{}}
	a.root, err = os.OpenRoot(cfg.Root)
	if err != nil {
		return err
	}
	defer a.root.Close()
	if err := a.undoTrials(); err != nil {
		return err
	}
	a.Log.Info("waiting for assignments", "site", a.Site, "machine", a.Machine, "root", a.Root)
	return a.follow(ctx)
}

func (a *agent) follow(ctx context.Context) error {
	for revision, accepted := "", false; ctx.Err() == nil; {
		assignments, err := a.Client.Assignments(ctx, a.Site, a.Machine, revision)
		if !accepted && (errors.Is(err, client.ErrUnauthorized) || errors.Is(err, client.ErrInvalid)) {
			return err
		}
		accepted = accepted || err == nil
		revision = assignments.Revision
		for _, assignment := range assignments.List {
			err = errors.Join(err, a.fulfil(ctx, assignment))
		}
		if err != nil && ctx.Err() == nil {
			a.Log.Warn("will try again", "error", err)
			revision = ""
			select {
			case <-ctx.Done():
			case <-time.After(retryPause):
			}
		}
	}
	return nil
}

// fulfil returns an error only for what is worth trying again.
func (a *agent) fulfil(ctx context.Context, job client.Assignment) error {
	s, err := a.slot(job.RoostID)
	if err != nil {
		return err
	}
	if !job.Pending && (s.live() == job.VersionID || a.rejected[job.RoostID] == job.VersionID) {
		return s.endTrial()
	}
	log := a.Log.With("roost", job.RoostID, "version", job.VersionID)
	if err := a.report(ctx, job, client.StatusInProgress, ""); err != nil {
		return err
	}

	switch err := a.install(ctx, s, job); {
	case ctx.Err() != nil, errors.Is(err, client.ErrUnavailable), errors.Is(err, client.ErrUnauthorized):
		return err
	case err != nil:
		log.Error("the version was not installed", "error", err)
		a.rejected[job.RoostID] = job.VersionID
		return errors.Join(a.report(ctx, job, client.StatusFailed, err.Error()), s.prune())
	}
	log.Info("the version is live")
	delete(a.rejected, job.RoostID)
	// Until the cluster knows, a restart goes back to the old version and tries afresh.
	if err := a.report(ctx, job, client.StatusSucceeded, ""); err != nil {
		return err
	}
	return errors.Join(s.endTrial(), s.prune())
}

// install builds a version beside the live one, switches to it, and switches
// back if the check fails.
func (a *agent) install(ctx context.Context, s slot, job client.Assignment) error {
	dir, err := s.prepare(job.VersionID)
	if err != nil {
		return err
	}
	opts := client.PullOptions{Ref: job.VersionID}
	if live := s.live(); live != "" {
		opts.Reuse = s.localPath(live)
	}
	if _, err := a.Client.Pull(ctx, dir, client.RoostName{Site: a.Site, ID: job.RoostID}, opts); err != nil {
		return err
	}
	err = s.beginTrial(job.VersionID)
	if err == nil {
		err = a.check(ctx, dir, job)
	}
	if err != nil {
		return errors.Join(err, s.undoTrial())
	}
	return nil
}

func (a *agent) report(ctx context.Context, job client.Assignment, status client.Status, reason string) error {
	if !job.Pending {
		return nil
	}
	if runes := []rune(strings.ToValidUTF8(reason, "\ufffd")); len(runes) > 0 {
		reason = string(runes[:min(len(runes), maxReason)])
	}
	err := a.Client.Report(ctx, client.RoostName{Site: a.Site, ID: job.RoostID}, job.VersionID, client.MachineStatus{
		MachineID: a.Machine,
		Status:    status,
		Error:     reason,
	})
	if errors.Is(err, client.ErrConflict) || errors.Is(err, client.ErrNotFound) {
		return nil // the rollout has moved on, and the next assignments say where
	}
	return err
}

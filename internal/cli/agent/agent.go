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
	"time"

	"github.com/gofrs/flock"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	retryPause = 2 * time.Second
	// lockFile cannot be a roost's directory, because roost ids have no dots.
	lockFile = ".lock"
	// maxReason is the server's limit on a report's error, in characters.
	maxReason = 2000
	// maxProblem keeps the URL of a poll short.
	maxProblem = 200
)

// Config describes an agent.
type Config struct {
	Client        *client.Client
	Site, Machine string
	Root          string
	// Activate is a shell command to run after every switch, and Check one that must then succeed
	// for a new version to stay. Either may be "", and each has CheckTimeout.
	Activate, Check string
	CheckTimeout    time.Duration
	// Shared lists paths that are links to one place for all versions. A directory ends in a slash.
	Shared []string
	Log    *slog.Logger
}

type agent struct {
	Config
	root   *os.Root
	roosts map[string]*roostState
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
	a := &agent{Config: cfg, roosts: map[string]*roostState{}}
	a.root, err = os.OpenRoot(cfg.Root)
	if err != nil {
		return err
	}
	defer a.root.Close()
	// Take back every version that was live and not yet accepted when the agent last stopped.
	for _, s := range a.slots() {
		err := s.checkLinks()
		if err == nil {
			err = a.undoTrial(ctx, s)
		} else {
			_ = s.point(trialLink, "") // nothing was switched
		}
		if err != nil {
			a.stateOf(s.roost).problem = err.Error()
			a.Log.Error("the roost's directory needs attention", "roost", s.roost, "error", err)
		}
	}
	a.Log.Info("waiting for assignments", "site", a.Site, "machine", a.Machine, "root", a.Root)
	return a.follow(ctx)
}

func (a *agent) follow(ctx context.Context) error {
	for revision, accepted := "", false; ctx.Err() == nil; {
		assignments, err := a.poll(ctx, revision)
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
			wait.For(ctx, retryPause)
		}
	}
	return nil
}

// poll waits for news, or until a failed install is due again. It tells what the machine runs.
func (a *agent) poll(ctx context.Context, revision string) (client.Assignments, error) {
	self := client.Machine{ID: a.Machine}
	waiting := ctx
	for _, s := range a.slots() {
		state := a.stateOf(s.roost)
		running := client.MachineRoost{Assignment: client.Assignment{RoostID: s.roost}, Error: shorten(state.problem, maxProblem)}
		if _, isVersion := manifest.ParseHash(s.live()); isVersion {
			running.RunningID = s.live()
		}
		if running.RunningID != "" || running.Error != "" {
			self.Roosts = append(self.Roosts, running)
		}
		if revision != "" && state.retryAt.After(time.Now()) {
			var cancel context.CancelFunc
			waiting, cancel = context.WithDeadline(waiting, state.retryAt)
			defer cancel()
		}
	}
	assignments, err := a.Client.Poll(waiting, a.Site, self, revision)
	if errors.Is(err, context.DeadlineExceeded) {
		return a.Client.Poll(ctx, a.Site, self, "")
	}
	return assignments, err
}

func (a *agent) report(ctx context.Context, job client.Assignment, status client.Status, reason string) error {
	if !job.Pending {
		return nil
	}
	err := a.Client.Report(ctx, client.RoostName{Site: a.Site, ID: job.RoostID}, job.VersionID, client.MachineStatus{
		MachineID: a.Machine,
		Status:    status,
		Error:     shorten(reason, maxReason),
	})
	if errors.Is(err, client.ErrConflict) || errors.Is(err, client.ErrNotFound) {
		return nil // the rollout has moved on, and the next assignments say where
	}
	return err
}

func shorten(text string, most int) string {
	runes := []rune(text) // which also mends invalid UTF-8
	return string(runes[:min(len(runes), most)])
}

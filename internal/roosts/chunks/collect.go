package chunks

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/wait"
)

const (
	collectPage = 500
	// passesPerGrace is how often in a grace period the leader collects.
	passesPerGrace = 24
	// idleSweep is the time between sweeps while nothing is collected.
	idleSweep = 24 * time.Hour
	// maxRetryPause is between tries at a sweep that keeps failing, each of which lists a bucket.
	maxRetryPause = 10 * time.Minute
	// holdDuration is how long a backup whose node dies goes on holding back collection.
	holdDuration = 10 * time.Minute
)

// Collection is what Collect did.
type Collection struct {
	fsm.Collected
	// Held says that a backup in progress stopped it.
	Held bool
	// Unswept lists the members that have yet to remove the bytes.
	Unswept []string
}

// Collect removes the chunks that nothing has referred to or used for a time, and
// waits for their bytes to be deleted. A dry run only counts them.
func (s *Store) Collect(ctx context.Context, grace time.Duration, dryRun bool) (Collection, error) {
	done, err := s.dropGarbage(ctx, grace, dryRun)
	if err != nil || dryRun {
		return done, err
	}
	if _, _, err := cluster.Submit(ctx, s.node, fsm.BeginSweep{}, nil); err != nil {
		return done, err
	}
	for _, found := range s.askEach(ctx, s.backend.replicas(), "/sweep") {
		if found.Error != "" {
			done.Unswept = append(done.Unswept, found.ID)
		}
	}
	return done, nil
}

func (s *Store) dropGarbage(ctx context.Context, grace time.Duration, dryRun bool) (done Collection, err error) {
	// A version that was pruned a moment ago may not have let go of its chunks yet.
	err = s.node.Barrier(ctx)
	if err == nil {
		err = s.node.RunDueWork(ctx)
	}
	if err != nil {
		return done, err
	}
	cmd := fsm.CollectChunks{Grace: fsm.Millis(grace.Milliseconds())}
	submit := func() error {
		page, _, err := cluster.Submit(ctx, s.node, cmd, nil)
		done.Chunks, done.Bytes, cmd.Chunks = done.Chunks+page.Chunks, done.Bytes+page.Bytes, nil
		return err
	}
	now := max(s.node.State().Now(), fsm.Millis(s.node.Now().UnixMilli()))
	err = s.read(func(view *fsm.View) error {
		return view.Garbage(now-cmd.Grace, func(c fsm.SiteChunk, size uint64) error {
			if dryRun {
				done.Chunks, done.Bytes = done.Chunks+1, done.Bytes+size
				return nil
			}
			cmd.Chunks = append(cmd.Chunks, c)
			if len(cmd.Chunks) == collectPage {
				return submit()
			}
			return nil
		})
	})
	if err == nil && len(cmd.Chunks) > 0 {
		err = submit()
	}
	done.Held = refusedFor(err, fsm.Held)
	if done.Held {
		return done, nil
	}
	return done, err
}

// KeepCollecting does this node's part of every sweep, and collects while it
// leads, until ctx ends.
func (s *Store) KeepCollecting(ctx context.Context, grace time.Duration) {
	interval := min(max(grace/passesPerGrace, time.Second), time.Hour)
	// A sweep makes the uploads in progress send their bytes again, so one that can
	// only find what failed uploads have left is rare.
	sweepAt := time.Now().Add(idleSweep)
	var retryAt time.Time
	for collected, retryIn := time.Now(), time.Second; wait.Tick(ctx, time.Second); {
		var err error
		if s.backend.isResponsible() && time.Now().After(retryAt) {
			err = s.backend.sweep(ctx)
			if err == nil {
				retryIn = time.Second
			} else {
				retryAt = time.Now().Add(retryIn)
				retryIn = min(2*retryIn, maxRetryPause)
			}
		}
		if time.Since(collected) >= interval && s.node.Leads() {
			done, forgetErr := s.dropGarbage(ctx, grace, false)
			// A command that failed may have been applied all the same.
			collected, err = time.Now(), errors.Join(err, forgetErr)
			if done.Chunks > 0 || forgetErr != nil {
				sweepAt = collected
			}
		}
		if !time.Now().Before(sweepAt) && s.node.Leads() {
			_, _, beginErr := cluster.Submit(ctx, s.node, fsm.BeginSweep{}, nil)
			err = errors.Join(err, beginErr)
			if beginErr == nil {
				sweepAt = time.Now().Add(idleSweep)
			}
		}
		if err != nil && ctx.Err() == nil {
			s.log.Warn("could not collect unused chunks; will try again", "error", err)
		}
	}
}

// Hold keeps every chunk from being collected until release is called.
func (s *Store) Hold(ctx context.Context) (release func(), err error) {
	cmd := fsm.HoldChunks{ID: rand.Uint64(), For: fsm.Millis(holdDuration.Milliseconds())}
	if _, _, err := cluster.Submit(ctx, s.node, cmd, nil); err != nil {
		return nil, err
	}
	renewing, stop := context.WithCancel(ctx)
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		for wait.For(renewing, holdDuration/5) {
			_, _, _ = cluster.Submit(renewing, s.node, cmd, nil) // there are more tries before it ends
		}
		_, _, _ = cluster.Submit(context.WithoutCancel(ctx), s.node, fsm.HoldChunks{ID: cmd.ID}, nil) // else it expires
	}()
	return func() {
		stop()
		<-ended
	}, nil
}

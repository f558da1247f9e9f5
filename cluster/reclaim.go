package cluster

import (
	"errors"
	"time"

	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/datadir"
)

const (
	reclaimInterval = 2 * time.Second
	// After each step, a reclaim sleeps for this multiple of the time that the step took.
	reclaimSleepFactor = 3
)

// reclaimArchived gives back the space of messages that have been archived. That rewrites all
// those which stay, so it waits until a sixteenth of the state is free and archiving has paused,
// or else until twice its size has been archived.
func (n *Node) reclaimArchived() {
	var before uint64
	for wait.Tick(n.ctx, reclaimInterval) {
		freed := n.state.Totals().Archive.Freed
		isPaused := freed == before
		before = freed
		reclaimed := n.dir.Identity().Reclaimed
		if freed <= reclaimed {
			continue
		}
		size := n.state.DiskBytes()
		if free := freed - reclaimed; free < size/16 || !isPaused && free < 2*size {
			continue
		}
		if err := n.reclaim(freed); err != nil && n.ctx.Err() == nil {
			n.throttledLog.Warn("could not give back the space of archived messages; will try again", "error", err)
		}
	}
}

func (n *Node) reclaim(freed uint64) error {
	// A snapshot may need a quorum.
	if err := n.Barrier(n.ctx); err != nil {
		return err
	}
	start := time.Now()
	err := n.state.Reclaim(n.ctx, func() {
		wait.For(n.ctx, reclaimSleepFactor*time.Since(start))
		start = time.Now()
	})
	// The old snapshot holds on to the old files. It goes even after a failure, which may have been for lack of their space.
	if err := errors.Join(err, n.freshSnapshot(0)); err != nil {
		return err
	}
	return n.dir.Update(func(id *datadir.Identity) { id.Reclaimed = freed })
}

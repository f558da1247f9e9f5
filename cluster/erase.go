package cluster

import (
	"errors"
	"time"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/node/raftlog"
)

const (
	// eraseBatchDelay lets a burst of purges share one pass, and older reads finish.
	eraseBatchDelay = 3 * time.Second
	// After a pass, the eraser sleeps for this multiple of the time that the pass took.
	eraseSleepFactor = 10
)

// erasePurged makes purged data leave this node's files, even if the cluster is
// idle. Each node does so by itself, and after a restart goes on where it was.
func (n *Node) erasePurged() {
	for wait.Tick(n.ctx, time.Second) {
		purges := n.state.Purges()
		if purges.Count <= n.dir.Identity().Erased || !wait.For(n.ctx, min(eraseBatchDelay, n.cfg.EraseDelay)) {
			continue
		}
		if n.Barrier(n.ctx) != nil {
			continue // a snapshot may need a quorum
		}
		if err := n.erase(n.state.Purges()); err != nil && n.ctx.Err() == nil {
			n.throttledLog.Warn("could not erase purged data from the disk; will try again", "error", err)
		}
	}
}

func (n *Node) erase(purges fsm.Purges) error {
	start, installs := time.Now(), n.installs.Load()
	// The old snapshot holds on to the old files. It goes even after a failure,
	// which may have been for lack of their space.
	err := errors.Join(n.state.Erase(n.ctx, n.dir.Identity().Erased), n.freshSnapshot(purges.Index))
	sleep := time.After(min(eraseSleepFactor*time.Since(start), time.Hour))
	if err == nil {
		err = n.eraseLog(purges.Index + 1) // the purge's own entry has the id, and may have an append
	}
	if err == nil {
		err = n.dir.Update(func(id *datadir.Identity) {
			if n.installs.Load() == installs {
				id.Erased = purges.Count
			}
		})
	}
	select {
	case <-sleep:
	case <-n.ctx.Done():
	}
	return err
}

// eraseAgain makes the eraser start over. A snapshot from the leader may hold purged
// data that the leader has not erased yet.
func (n *Node) eraseAgain() error {
	n.installs.Add(1)
	return n.dir.Update(func(id *datadir.Identity) { id.Erased = 0 })
}

// eraseLog removes the entries before an index, which a snapshot covers. It waits
// first, because a node that comes back and lacks them needs the whole state.
func (n *Node) eraseLog(before uint64) error {
	for pause := n.cfg.EraseDelay; wait.For(n.ctx, pause); pause = time.Second {
		if err := n.truncateLog(before); err != nil {
			return err
		}
		if oldest := n.logStore.Oldest(); oldest == 0 || oldest >= before {
			if err := n.rewriteLog(); !errors.Is(err, raftlog.ErrChanged) {
				return err
			}
		}
	}
	return n.ctx.Err()
}

func (n *Node) rewriteLog() error {
	n.snapshotMu.Lock() // a snapshot would cut the log under the copy
	defer n.snapshotMu.Unlock()
	if !n.disk.hasFree(2 * uint64(n.logStore.BytesAfter(0))) {
		return ErrDiskFull
	}
	return n.logStore.Rewrite(n.dir.Path(datadir.TempDir))
}

package cluster

import (
	"errors"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/datadir"
)

// The log is bounded in bytes as well as in entries.
const (
	snapshotBytes = 128 << 20
	trailingBytes = 32 << 20
	// catchUpBytes is the most that is kept for a follower which is catching up.
	catchUpBytes = 4 << 30
)

const (
	replaceInterval = time.Minute
	truncateStep    = 128
)

func (n *Node) takeSnapshots() {
	var replaced atomicTime
	// Nodes that all paid for a snapshot at once would leave no quick majority.
	bytes := snapshotBytes - rand.Int64N(snapshotBytes/4)
	for wait.Tick(n.ctx, 250*time.Millisecond) {
		var err error
		if latest, _ := n.snapshots.Latest(); n.snapshotRejected(latest) && !replaced.within(replaceInterval) {
			err = n.replaceSnapshot()
			replaced.set(time.Now())
		} else {
			err = n.snapshotIfDue(bytes)
		}
		if err != nil && n.ctx.Err() == nil {
			n.throttledLog.Warn("could not take a snapshot; will try again", "error", err)
		}
	}
}

func (n *Node) snapshotIfDue(bytes int64) error {
	n.snapshotMu.Lock()
	defer n.snapshotMu.Unlock()
	latest, _ := n.snapshots.Latest()
	applied := n.state.Applied()
	if applied > latest && (applied-latest >= n.cfg.SnapshotThreshold || n.logStore.BytesAfter(latest) >= bytes) {
		return n.snapshot()
	}
	return nil
}

func (n *Node) snapshot() error {
	switch _, err := await(n.ctx, n.raft.Snapshot); {
	case errors.Is(err, raft.ErrNothingNewToSnapshot):
	case err != nil:
		return err
	default:
		n.metrics.snapshotsTaken.Inc()
	}
	last := n.raft.LastIndex()
	return n.truncateLog(last + 1 - min(last, n.cfg.TrailingLogs, n.logStore.NewestWithin(trailingBytes)))
}

// freshSnapshot takes a snapshot past an index, even if nothing has been written
// since. That takes an entry, as a snapshot must be later than the one before.
func (n *Node) freshSnapshot(past uint64) error {
	n.snapshotMu.Lock()
	defer n.snapshotMu.Unlock()
	latest, _ := n.snapshots.Latest()
	past = max(past, latest)
	if n.state.Applied() <= past {
		if err := n.tick(n.ctx); err != nil {
			return err
		}
	}
	if err := n.snapshot(); err != nil {
		return err
	}
	// After a restart, Raft may not yet have got as far as the state.
	if latest, _ := n.snapshots.Latest(); latest <= past {
		return errors.New("the log is still being replayed")
	}
	return nil
}

// truncateLog deletes the entries before an index, as far as they can be spared.
func (n *Node) truncateLog(before uint64) error {
	for {
		oldest := n.logStore.Oldest()
		keep := min(before, n.firstToKeep())
		if oldest == 0 || oldest >= keep {
			return nil
		}
		// Appends wait for a deletion, so it goes in steps, with time for them in between.
		start := time.Now()
		if err := n.logStore.DeleteRange(oldest, min(keep, oldest+truncateStep)-1); err != nil {
			return err
		}
		if oldest+truncateStep < keep && !wait.For(n.ctx, 2*time.Since(start)) {
			return n.ctx.Err()
		}
	}
}

// firstToKeep returns the oldest index that the log must keep. Raft would truncate
// without regard to a follower that is catching up, which under steady writes could then
// need one snapshot after another. To send the entries after an index, a leader needs
// the entry at that index as well.
func (n *Node) firstToKeep() uint64 {
	keep, _ := n.snapshots.Latest()

	// The log's file shrinks only after a purge, so it may take only a part of the free space.
	if size := n.logStore.BytesAfter(0); size >= catchUpBytes || !n.disk.hasRoom(4*uint64(size)) {
		return keep
	}
	for _, member := range n.members() {
		p := n.transport.Progress(member.Address)
		timeout := n.cfg.HeartbeatTimeout
		if p.Snapshot > 0 {
			timeout = 2 * stallAfter
		}
		if has := max(p.Match, p.Snapshot); has > 0 && !p.SnapshotRejected && time.Since(p.LastContact) < timeout {
			keep = min(keep, has)
		}
	}
	return keep
}

func (n *Node) snapshotRejected(index uint64) bool {
	return slices.ContainsFunc(n.members(), func(member raft.Server) bool {
		p := n.transport.Progress(member.Address)
		return p.SnapshotRejected && p.Snapshot == index
	})
}

// replaceSnapshot takes a new snapshot after a follower has rejected the last, which may
// be damaged. A snapshot shares files with the state, so the state is checked first.
// Damage there stops this node.
func (n *Node) replaceSnapshot() error {
	n.log.Warn("a follower rejected this node's snapshot; checking the state and taking another")
	if err := n.checkStateOnDisk(); err != nil {
		if errors.Is(err, dataformat.ErrCorrupt) {
			n.fail(err)
		}
		return err
	}
	return n.freshSnapshot(0)
}

// checkStateOnDisk reads a checkpoint, because the live state would answer from its cache.
func (n *Node) checkStateOnDisk() error {
	dir := filepath.Join(n.dir.Path(datadir.TempDir), "check")
	err := n.state.Checkpoint(dir)
	if err == nil {
		_, err = fsm.CheckCheckpoint(fsm.Options{FS: n.cfg.FS, Dir: dir, Log: n.throttledLog})
	}
	return errors.Join(err, n.cfg.FS.RemoveAll(dir))
}

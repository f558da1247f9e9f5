package cluster

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/node/raftlog"
	"github.com/rookery-store/rookery/snapshot"
)

// bootstrapFromState turns a restored or recovered directory into a new cluster, with
// this node as its one voter. The state becomes the first snapshot, which is how later
// nodes receive it. Until its last step it can be interrupted and run again.
func (n *Node) bootstrapFromState() error {
	if err := n.applyWholeLog(); err != nil {
		return err
	}
	logPath := n.dir.Path(datadir.LogFile)
	snapshotDir := n.dir.Path(datadir.SnapshotDir)
	if err := os.Remove(logPath); err != nil {
		return err
	}
	// Moved first, because a half-deleted snapshot would stop the next attempt.
	discarded := filepath.Join(n.dir.Path(datadir.TempDir), datadir.SnapshotDir)
	if err := errors.Join(n.cfg.FS.Rename(snapshotDir, discarded), n.cfg.FS.RemoveAll(discarded)); err != nil {
		return err
	}
	snapshots, err := snapshot.Open(n.cfg.FS, snapshotDir, n.log)
	if err != nil {
		return err
	}
	const term = 1
	index := n.state.Applied()
	sink, err := snapshots.Create(raft.SnapshotVersionMax, index, term, raft.Configuration{Servers: []raft.Server{n.self}}, index, nil)
	if err != nil {
		return err
	}
	if err := snapshot.Of(n.state).Persist(sink); err != nil {
		return errors.Join(err, sink.Cancel())
	}
	if err := sink.Close(); err != nil {
		return err
	}

	logStore, err := raftlog.Open(logPath, index, term, raftlog.Hooks{})
	if err != nil {
		return err
	}
	if err := errors.Join(logStore.SetTerm(term), logStore.Close()); err != nil {
		return err
	}
	return n.dir.Update(func(id *datadir.Identity) { id.Seed, id.StopBefore, id.ClusterID = false, 0, id.Instance })
}

// applyWholeLog applies every entry that the old cluster left here, committed or
// not: this node cannot tell which were acknowledged. Only the operator leaves any out.
func (n *Node) applyWholeLog() error {
	return readHistory(n.dir, n.cfg.FS, n.log, func(snapshots *snapshot.Store, log *raftlog.Store) error {
		if err := snapshots.RestoreInto(n.state); err != nil {
			return err
		}
		last, err := log.LastIndex()
		if stop := n.dir.Identity().StopBefore; stop > 0 {
			last = min(last, stop-1)
		}
		for index := n.state.Applied() + 1; err == nil && index <= last; index++ {
			var entry raft.Log
			err = log.GetLog(index, &entry)
			if err == nil {
				_, err = n.state.Apply([]fsm.Entry{entryOf(&entry)})
			}
		}
		if err != nil {
			return err
		}
		return n.state.Flush()
	})
}

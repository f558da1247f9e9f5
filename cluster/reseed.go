package cluster

import (
	"errors"
	"os"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/datadir"
	"github.com/rookery-store/rookery/internal/raftlog"
	"github.com/rookery-store/rookery/snapshot"
)

// foundFromState turns a directory that holds only a state, from a backup or a
// recovery, into a cluster with this node as its one voter. The state becomes
// the first snapshot, which is how later nodes receive it. Until its last step
// it can be interrupted and run again.
func (n *Node) foundFromState() error {
	logPath, snapshotDir := n.dir.Path(datadir.LogFile), n.dir.Path(datadir.SnapshotDir)
	if err := errors.Join(os.RemoveAll(logPath), n.cfg.FS.RemoveAll(snapshotDir)); err != nil {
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
	if err := errors.Join(logStore.SetUint64([]byte("CurrentTerm"), term), logStore.Close()); err != nil {
		return err
	}
	return n.dir.Update(func(id *datadir.Identity) { id.Seed, id.ClusterID = false, id.Instance })
}

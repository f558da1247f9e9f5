package cluster

import (
	"errors"
	"log/slog"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/datadir"
	"github.com/rookery-store/rookery/internal/raftlog"
	"github.com/rookery-store/rookery/snapshot"
)

// History says how far a stopped node had got.
type History struct {
	LastIndex, LastTerm uint64
	// LastEntryAt is zero if the log is empty after its snapshot.
	LastEntryAt time.Time
}

// ReadHistory checks the log of a stopped node, and says where it ends.
func ReadHistory(dir *datadir.Dir, logger *slog.Logger) (History, error) {
	var h History
	err := readHistory(dir, vfs.Default, logger, func(snapshots *snapshot.Store, log *raftlog.Store) error {
		h.LastIndex, h.LastTerm = snapshots.Latest()
		last, err := log.LastIndex()
		if err != nil || last == 0 {
			return err
		}
		var entry raft.Log
		if err := log.GetLog(last, &entry); err != nil {
			return err
		}
		h = History{entry.Index, entry.Term, entry.AppendedAt}
		return nil
	})
	return h, err
}

func readHistory(dir *datadir.Dir, fs vfs.FS, logger *slog.Logger, read func(*snapshot.Store, *raftlog.Store) error) error {
	snapshots, err := snapshot.Open(fs, dir.Path(datadir.SnapshotDir), logger)
	if err != nil {
		return err
	}
	index, term := snapshots.Latest()
	log, err := raftlog.Open(dir.Path(datadir.LogFile), index, term, raftlog.Hooks{})
	if err != nil {
		return err
	}
	return errors.Join(read(snapshots, log), log.Close())
}

package cluster

import (
	"errors"
	"log/slog"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/node/raftlog"
	"github.com/rookery-store/rookery/snapshot"
)

// EntryRunbook says what to do about an entry that stops every node.
const EntryRunbook = "docs/runbook.md#an-entry-cannot-be-applied"

// History says how far a stopped node had got.
type History struct {
	SnapshotIndex       uint64
	LastIndex, LastTerm uint64
	// LastEntryAt is zero if the log is empty after its snapshot.
	LastEntryAt time.Time
	// Omitted is nil unless there is an index to stop before.
	Omitted *Omitted
}

// Omitted describes the end of a log, which a recovery leaves out.
type Omitted struct {
	FirstIndex uint64    `json:"first_index"`
	FirstAt    time.Time `json:"first_entry_at"`
	// Commands counts them by name.
	Commands map[string]int `json:"commands"`
}

// ReadHistory checks the log of a stopped node, and says where it ends, and what it
// has from stopBefore on if that is not 0.
func ReadHistory(dir *datadir.Dir, stopBefore uint64, logger *slog.Logger) (History, error) {
	var h History
	err := readHistory(dir, vfs.Default, logger, func(snapshots *snapshot.Store, log *raftlog.Store) error {
		h.LastIndex, h.LastTerm = snapshots.Latest()
		h.SnapshotIndex = h.LastIndex
		last, err := log.LastIndex()
		if err != nil || last == 0 {
			return err
		}
		var entry raft.Log
		if err := log.GetLog(last, &entry); err != nil {
			return err
		}
		h.LastIndex = entry.Index
		h.LastTerm = entry.Term
		h.LastEntryAt = entry.AppendedAt
		if h.SnapshotIndex < stopBefore && stopBefore <= last {
			h.Omitted, err = describeEntries(log, stopBefore, last)
		}
		return err
	})
	return h, err
}

func describeEntries(log *raftlog.Store, first, last uint64) (*Omitted, error) {
	o := &Omitted{FirstIndex: first, Commands: map[string]int{}}
	for index := first; index <= last; index++ {
		var entry raft.Log
		if err := log.GetLog(index, &entry); err != nil {
			return nil, err
		}
		if index == first {
			o.FirstAt = entry.AppendedAt.UTC()
		}
		for _, name := range fsm.CommandNames(entryOf(&entry).Batch) {
			o.Commands[name]++
		}
	}
	return o, nil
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

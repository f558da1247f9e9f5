package server

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/node/datadir"
)

// Survivor is what a stopped node holds, for an operator to weigh a recovery by.
type Survivor struct {
	NodeID      string    `json:"node_id"`
	Others      []string  `json:"other_members"`
	LastIndex   uint64    `json:"last_index"`
	LastTerm    uint64    `json:"last_term"`
	LastEntryAt time.Time `json:"last_entry_at,omitzero"`
	// MissingChunks counts those that the node's state records and its disk lacks.
	MissingChunks int `json:"missing_chunks"`
	// ChunkStore names the bucket that holds them instead.
	ChunkStore string `json:"chunk_store,omitempty"`
	// AppliedIndex is the last entry that the node's disk shows to have been applied.
	AppliedIndex uint64           `json:"applied_index"`
	Omitted      *cluster.Omitted `json:"left_out,omitempty"`
}

// Recover makes a stopped node the seed of a new cluster, if agree says so. Unless
// stopBefore is 0, that cluster lacks the entries from that index on.
func Recover(path string, stopBefore uint64, log *slog.Logger, agree func(Survivor) bool) (err error) {
	if _, err := os.Stat(filepath.Join(path, datadir.IdentityFile)); err != nil {
		return fmt.Errorf("%s is not a node's data directory: %w", path, err)
	}
	giveBack := datadir.KeepOwner(path)
	defer func() { err = errors.Join(err, giveBack()) }()
	dir, err := datadir.Open(path)
	if err != nil {
		return err
	}
	survivor, err := inspect(dir, stopBefore, log)
	if err == nil && agree(survivor) {
		err = dir.Reseed(survivor.ChunkStore, stopBefore)
	}
	return errors.Join(err, dir.Close())
}

func inspect(dir *datadir.Dir, stopBefore uint64, log *slog.Logger) (Survivor, error) {
	identity := dir.Identity()
	history, err := cluster.ReadHistory(dir, stopBefore, log)
	if err != nil {
		return Survivor{}, err
	}
	if history.LastIndex < 2 { // the first entry is only the membership
		return Survivor{}, fmt.Errorf("%s holds no data of a cluster, so there is nothing to recover from it", dir.Path(""))
	}
	s := Survivor{
		NodeID: identity.NodeID, ChunkStore: identity.ChunkStore, Others: slices.Sorted(maps.Keys(identity.Peers)),
		LastIndex: history.LastIndex, LastTerm: history.LastTerm, LastEntryAt: history.LastEntryAt.UTC(), Omitted: history.Omitted,
	}

	state, disk, err := openOffline(dir, log)
	if err != nil {
		return s, err
	}
	s.AppliedIndex = max(state.Applied(), history.SnapshotIndex)
	if err := s.checkStop(stopBefore); err != nil {
		return s, errors.Join(err, state.Close())
	}
	view, err := state.View()
	if err != nil {
		return s, errors.Join(err, state.Close())
	}
	recorded, err := view.AllChunks()
	view.Close()
	for _, chunk := range recorded {
		if s.ChunkStore == "" && !disk.Has(chunk.Hash) {
			s.MissingChunks++
		}
	}
	return s, errors.Join(err, state.Close())
}

func (s Survivor) checkStop(index uint64) error {
	switch {
	case index == 0:
		return nil
	case index <= s.AppliedIndex:
		return fmt.Errorf("--stop-before %d is too early: this node has applied the log up to %d, which cannot be undone; use another node, or restore a backup", index, s.AppliedIndex)
	case index > s.LastIndex:
		return fmt.Errorf("--stop-before %d would leave out nothing: this node's log ends at %d", index, s.LastIndex)
	}
	return nil
}

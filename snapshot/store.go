// Package snapshot keeps Raft snapshots as Pebble checkpoints, and moves them
// between nodes and into backup files.
//
// Taking a snapshot links the state's files and copies nothing. Its bytes are
// read only when a follower or a backup needs them.
package snapshot

import (
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/base/durable"
)

const (
	snapshotMagic = "RKRYSNAP"
	metaFile      = "meta.json"
	tempSuffix    = ".tmp"
)

// Store is a raft.SnapshotStore that keeps the latest snapshot, and older ones
// only while they are being read. All methods may overlap.
type Store struct {
	fs  vfs.FS
	dir string
	log *slog.Logger

	// publishing orders a snapshot taken here and one from the leader. It is
	// held across disk writes, which mu never is.
	publishing sync.Mutex

	mu      sync.Mutex
	latest  *raft.SnapshotMeta
	readers map[string]int
	created int
}

// Open opens the snapshots in dir, and removes unfinished and outdated ones.
func Open(fs vfs.FS, dir string, log *slog.Logger) (*Store, error) {
	s := &Store{fs: fs, dir: dir, log: log, readers: map[string]int{}}
	if err := s.load(); err != nil {
		return nil, fmt.Errorf("open snapshots in %s: %w", dir, err)
	}
	return s, nil
}

func (s *Store) load() error {
	if err := durable.MkdirAll(s.fs, s.dir); err != nil {
		return err
	}
	names, err := s.fs.List(s.dir)
	if err != nil {
		return err
	}
	slices.Sort(names) // by index
	for _, name := range slices.Backward(names) {
		if s.latest != nil || strings.HasSuffix(name, tempSuffix) {
			s.remove(name)
			continue
		}
		s.latest, err = s.readMeta(name)
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) checkpoint(id string) checkpoint {
	return checkpoint{s.fs, s.fs.PathJoin(s.dir, id, "state")}
}

func (s *Store) remove(id string) {
	if err := s.fs.RemoveAll(s.fs.PathJoin(s.dir, id)); err != nil {
		s.log.Warn("an old snapshot could not be removed", "error", err)
	}
}

// Latest returns the index and term of the latest snapshot, or zeros.
func (s *Store) Latest() (index, term uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.latest == nil {
		return 0, 0
	}
	return s.latest.Index, s.latest.Term
}

// RestoreInto brings a state up to the latest snapshot. A state that is there
// already is left alone, so a restart copies nothing, while a snapshot that was
// stored and never restored is not lost.
func (s *Store) RestoreInto(state *fsm.Store) error {
	s.mu.Lock()
	latest := s.latest
	if latest == nil || state.Applied() >= latest.Index {
		s.mu.Unlock()
		return nil
	}
	s.readers[latest.ID]++
	s.mu.Unlock()
	defer s.release(latest.ID)

	if err := state.Restore(s.checkpoint(latest.ID).dir); err != nil {
		return fmt.Errorf("restore snapshot %s: %w", latest.ID, err)
	}
	if state.Applied() < latest.Index {
		return fmt.Errorf("%w: snapshot %s ends at index %d", dataformat.ErrCorrupt, latest.ID, state.Applied())
	}
	return nil
}

// List returns the latest snapshot, if there is one.
func (s *Store) List() ([]*raft.SnapshotMeta, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.latest == nil {
		return nil, nil
	}
	return []*raft.SnapshotMeta{s.latest}, nil
}

// Open returns the latest snapshot as an archive.
func (s *Store) Open(id string) (*raft.SnapshotMeta, io.ReadCloser, error) {
	s.mu.Lock()
	if s.latest == nil || s.latest.ID != id {
		s.mu.Unlock()
		return nil, nil, fmt.Errorf("snapshot %s has been replaced", id)
	}
	meta := *s.latest
	s.readers[id]++
	s.mu.Unlock()

	state := s.checkpoint(id)
	files, size, err := state.list()
	if err != nil {
		s.release(id)
		return nil, nil, err
	}
	meta.Size = archiveOverhead + size

	r, w := io.Pipe()
	go func() {
		archive := newArchiveWriter(w, snapshotMagic)
		err := state.pack(archive, files)
		s.release(id)
		if err == nil {
			err = archive.finish()
		}
		w.CloseWithError(err)
	}()
	return &meta, r, nil
}

func (s *Store) release(id string) {
	s.mu.Lock()
	s.readers[id]--
	unused := s.readers[id] == 0
	if unused {
		delete(s.readers, id)
	}
	outdated := id != s.latest.ID
	s.mu.Unlock()
	if unused && outdated {
		s.remove(id)
	}
}

// publish makes a finished directory the latest snapshot.
func (s *Store) publish(temp string, meta *raft.SnapshotMeta) error {
	s.publishing.Lock()
	defer s.publishing.Unlock()
	if index, _ := s.Latest(); index >= meta.Index {
		return fmt.Errorf("the snapshot at index %d is no newer than the one at %d", meta.Index, index)
	}
	if err := durable.Rename(s.fs, s.fs.PathJoin(s.dir, temp), s.fs.PathJoin(s.dir, meta.ID)); err != nil {
		return err
	}

	s.mu.Lock()
	old := s.latest
	s.latest = meta
	unused := old != nil && s.readers[old.ID] == 0
	s.mu.Unlock()
	if unused {
		s.remove(old.ID)
	}
	return nil
}

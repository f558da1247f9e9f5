// Package raftlog is raft-boltdb with what it lacks: a checksum on every entry,
// a cache that is bounded in bytes, and a count of the bytes in the log.
// ../DESIGN.md explains when it may return before a sync.
package raftlog

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/raft"
	bbolterrors "go.etcd.io/bbolt/errors"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/base/durable"
)

// Hooks lets the owner watch a Store. Each may be nil, and none may block.
type Hooks struct {
	// Writing is called before each synced write, and what it returns after.
	Writing func() (done func())
	// Failed reports damage, or a failed write after which the file cannot be trusted.
	Failed func(error)
	// Overlap says whether StoreLogs may return before its commands are on disk. It
	// may only for a leader that needs a follower to commit; see backlog.
	Overlap func() bool
	// Stored is told the last index after each StoreLogs.
	Stored func(last uint64)
	// Intercept runs each transaction, so that a test can make it fail.
	Intercept func(write func() error) error
}

// Store is a raft.LogStore and a raft.StableStore.
type Store struct {
	file
	hooks  Hooks
	recent recent
	// truncated is set between the deletion of the log's end and the write that replaces it.
	truncated atomic.Bool
	deletions atomic.Uint64
	// voted is set once this process has stored a whole vote.
	voted atomic.Bool
}

// Open opens the log at path and checks every entry. The latest snapshot is at
// snapIndex and snapTerm; damage that it covers is cut off.
func Open(path string, snapIndex, snapTerm uint64, hooks Hooks) (s *Store, err error) {
	defer func() {
		// bbolt panics on a damaged page.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", dataformat.ErrCorrupt, cause)
		}
		if err != nil {
			s, err = nil, fmt.Errorf("open Raft log %s: %w", path, err)
		}
	}()
	bolt, err := openBolt(path)
	if err != nil {
		return nil, err
	}
	if hooks.Writing == nil {
		hooks.Writing = func() func() { return func() {} }
	}
	if hooks.Failed == nil {
		hooks.Failed = func(error) {}
	}
	s = &Store{file: file{path: path, bolt: bolt}, hooks: hooks}
	err = durable.SyncDir(vfs.Default, filepath.Dir(path))
	if err == nil {
		err = s.scan(snapIndex, snapTerm)
	}
	if err != nil {
		return nil, errors.Join(err, bolt.Close())
	}
	return s, nil
}

func (s *Store) scan(snapIndex, snapTerm uint64) error {
	if err := s.align(snapIndex, snapTerm, s.DeleteRange); err != nil {
		return err
	}
	first, err := s.FirstIndex()
	if err != nil || first == 0 {
		return err
	}
	last, err := s.LastIndex()
	if err != nil {
		return err
	}
	if first > snapIndex+1 {
		return fmt.Errorf("%w: entries %d to %d are missing", dataformat.ErrCorrupt, snapIndex+1, first-1)
	}
	for index := first; index <= last; index++ {
		var entry raft.Log
		err = s.read(index, &entry)
		switch {
		case err == nil:
			s.recent.add(&entry)
		case index <= snapIndex:
			err = s.DeleteRange(first, index)
		case errors.Is(err, raft.ErrLogNotFound):
			err = fmt.Errorf("%w: entry %d is missing", dataformat.ErrCorrupt, index)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Align discards the entries that conflict with a snapshot which has just been
// installed. Raft would keep them. As a leader it would send those that the snapshot
// covers to a lagging follower, and a recovery would apply those after it.
//
// Raft remembers where its log ends, and expects to find entries up to there. So those
// after the snapshot become empty entries of term 0, which match no leader's.
func (s *Store) Align(snapIndex, snapTerm uint64) error {
	return s.align(snapIndex, snapTerm, func(first, last uint64) error {
		var blanks []*raft.Log
		for index := first; index <= last; index++ {
			blanks = append(blanks, &raft.Log{Index: index, Type: raft.LogNoop})
		}
		return s.StoreLogs(blanks)
	})
}

// align discards the later entries first, while the one that shows them to be stale is there.
func (s *Store) align(snapIndex, snapTerm uint64, discard func(first, last uint64) error) error {
	if err := s.flush(); err != nil {
		return err
	}
	var at, next raft.Log
	found := s.read(snapIndex, &at) == nil
	if snapIndex == 0 || found && at.Term == snapTerm {
		return nil
	}
	last, err := s.LastIndex()
	if err != nil {
		return err
	}
	stale := found || s.read(snapIndex+1, &next) == nil && next.Term < snapTerm
	if stale && last > snapIndex {
		if err := discard(snapIndex+1, last); err != nil {
			return err
		}
	}
	return s.DeleteRange(0, snapIndex)
}

// GetLog reads an entry, and never returns a damaged one.
func (s *Store) GetLog(index uint64, entry *raft.Log) error {
	if s.recent.get(index, entry) {
		return nil
	}
	if err := s.AwaitDurable(context.Background(), index); err != nil {
		return err
	}
	err := s.read(index, entry)
	if errors.Is(err, dataformat.ErrCorrupt) {
		s.hooks.Failed(err)
	}
	return err
}

func (s *Store) read(index uint64, entry *raft.Log) error {
	switch err := s.getLog(index, entry); {
	case errors.Is(err, raft.ErrLogNotFound), errors.Is(err, bbolterrors.ErrDatabaseNotOpen):
		return err
	case err != nil:
		return fmt.Errorf("%w: log entry %d: %w", dataformat.ErrCorrupt, index, err)
	}
	return verifyChecksum(index, entry)
}

// StoreLog appends one entry.
func (s *Store) StoreLog(entry *raft.Log) error { return s.StoreLogs([]*raft.Log{entry}) }

// StoreLogs appends entries. Unless Hooks.Overlap allows otherwise, it returns
// once they are on disk.
func (s *Store) StoreLogs(entries []*raft.Log) error {
	withChecksums := make([]*raft.Log, len(entries))
	for i, entry := range entries {
		withChecksums[i] = addChecksum(entry)
	}
	var err error
	switch {
	case slices.ContainsFunc(entries, func(e *raft.Log) bool { return e.Type == raft.LogConfiguration }):
		// Never in the backlog: the change may leave a leader that commits alone.
		s.writeOrHang(func() error { return s.storeLogs(withChecksums) })
		s.truncated.Store(false)
	case s.hooks.Overlap != nil && s.hooks.Overlap():
		err = s.storeLater(withChecksums)
	default:
		err = s.storeNow(withChecksums)
	}
	if err != nil {
		return err
	}
	for _, entry := range entries {
		s.recent.add(entry)
	}
	if s.hooks.Stored != nil && len(entries) > 0 {
		s.hooks.Stored(entries[len(entries)-1].Index)
	}
	return nil
}

func (s *Store) storeNow(withChecksums []*raft.Log) error {
	if err := s.flush(); err != nil {
		return err
	}
	done := s.hooks.Writing()
	err := s.storeLogs(withChecksums)
	done()
	if truncated := s.truncated.Swap(false); err != nil {
		// A full disk fails the transaction cleanly, and may be freed. But Raft goes
		// on believing in entries that it has just deleted, and after any other
		// failure the kernel may have dropped pages that it had accepted.
		if truncated || !isDiskFull(err) {
			s.hooks.Failed(fmt.Errorf("write Raft log: %w", err))
		}
	}
	return err
}

// isDiskFull also reads the text, because bbolt flattens some errors into it.
func isDiskFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || strings.HasSuffix(err.Error(), syscall.ENOSPC.Error())
}

// DeleteRange deletes the entries from first to last, at either end of the log.
func (s *Store) DeleteRange(first, last uint64) error {
	last = min(last, maxIndex) // beyond it, keys and counts would wrap around
	if err := s.AwaitDurable(context.Background(), last); err != nil {
		return err
	}
	err := s.write(func(bolt boltLog) error {
		defer s.deletions.Add(1) // while the file is still in use, and whatever the outcome
		return bolt.DeleteRange(first, last)
	})
	if err != nil {
		if !isDiskFull(err) {
			s.hooks.Failed(fmt.Errorf("write Raft log: %w", err))
		}
		return err
	}
	if s.recent.delete(first, last) {
		s.truncated.Store(true)
	}
	return nil
}

// BytesAfter returns the size of the entries after an index.
func (s *Store) BytesAfter(index uint64) int64 { return s.recent.bytesAfter(index) }

// NewestWithin returns how many of the newest entries fit in a number of bytes.
func (s *Store) NewestWithin(bytes int64) uint64 { return s.recent.newestWithin(bytes) }

// Oldest returns the index of the first entry, or 0, without touching the disk.
func (s *Store) Oldest() uint64 { return s.recent.oldest() }

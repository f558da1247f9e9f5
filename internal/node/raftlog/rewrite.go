package raftlog

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"

	"github.com/rookery-store/rookery/internal/base/durable"
)

// copyBytes bounds the entries that one transaction copies.
const copyBytes = 2 << 20

// Rewrite replaces the file with a copy of what it holds now. bbolt never shrinks
// a file, and leaves deleted entries in it until their pages are used again.
// Writes wait only while the newest entries are copied. A crash leaves the old
// file or the new, each whole. tempDir must be on the log's file system.
func (s *Store) Rewrite(tempDir string) error {
	fresh := filepath.Join(tempDir, "raft.new")
	retired := filepath.Join(tempDir, "raft.old")
	if err := os.RemoveAll(fresh); err != nil { // it could hold entries deleted since
		return err
	}
	// With a second name, the old file's blocks are freed after writes have resumed.
	_ = os.Link(s.path, retired)
	defer os.Remove(retired)
	defer os.Remove(fresh)
	into, err := openBolt(fresh)
	if err != nil {
		return err
	}
	defer into.Close() // a second Close does nothing

	deletions := s.deletions.Load()
	next := uint64(0)
	for range 2 { // the second pass takes what came during the first
		bolt, done := s.use()
		next, err = copyEntries(bolt, into, next)
		done()
		if err != nil {
			return err
		}
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.deletions.Load() != deletions {
		return ErrChanged
	}
	if _, err := copyEntries(s.bolt, into, next); err != nil {
		return err
	}
	if err := errors.Join(copyStable(s.bolt, into), into.Close()); err != nil {
		return err
	}
	if err := s.swap(fresh); err != nil {
		err = fmt.Errorf("replace Raft log: %w", err)
		s.hooks.Failed(err)
		return err
	}
	return nil
}

// ErrChanged means that entries were deleted during a Rewrite, which did nothing.
var ErrChanged = errors.New("the log was cut while it was being copied")

// swap leaves the store closed if it fails: a write must not go to a file that
// a power loss could take back.
func (s *Store) swap(fresh string) error {
	if err := s.bolt.Close(); err != nil {
		return err
	}
	if err := durable.Rename(vfs.Default, fresh, s.path); err != nil {
		return err
	}
	bolt, err := openBolt(s.path)
	if err == nil {
		s.bolt = bolt
	}
	return err
}

// copyEntries copies the entries from an index on, with their checksums, and
// returns the index after the last.
func copyEntries(from, into boltLog, next uint64) (uint64, error) {
	first, firstErr := from.FirstIndex()
	last, lastErr := from.LastIndex()
	if err := errors.Join(firstErr, lastErr); err != nil || last == 0 {
		return next, err
	}
	var batch []*raft.Log
	size := 0
	for next = max(next, first); next <= last; next++ {
		entry := new(raft.Log)
		if err := from.GetLog(next, entry); errors.Is(err, raft.ErrLogNotFound) {
			return 0, ErrChanged
		} else if err != nil {
			return 0, err
		}
		batch = append(batch, entry)
		size += len(entry.Data) + entryOverhead
		if size >= copyBytes || next == last {
			if err := into.StoreLogs(batch); err != nil {
				return 0, err
			}
			batch, size = nil, 0
		}
	}
	return next, nil
}

func copyStable(from, into boltLog) error {
	for _, key := range stableKeys {
		value, err := from.Get([]byte(key))
		if err == nil {
			err = into.Set([]byte(key), value)
		}
		if err != nil && !errors.Is(err, raftboltdb.ErrKeyNotFound) {
			return err
		}
	}
	return nil
}

package raftlog

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"
)

const fullDiskPause = 100 * time.Millisecond

func openBolt(path string) (boltLog, error) {
	options := &bbolt.Options{Timeout: time.Second, NoFreelistSync: true, FreelistType: bbolt.FreelistMapType}
	if runtime.GOOS != "windows" { // where the file would grow to this size at once
		options.InitialMmapSize = 512 << 20 // remapping stops readers and copies the write in progress
	}
	bolt, err := raftboltdb.New(raftboltdb.Options{Path: path, BoltOptions: options, MsgpackUseNewTimeFormat: true})
	return boltLog{bolt}, err
}

// file is a BoltStore that rewrite can replace while it is in use.
type file struct {
	backlog
	path string
	// mu is shared by every use of bolt, and held alone to replace it.
	mu   sync.RWMutex
	bolt boltLog
}

func (f *file) use() (bolt boltLog, done func()) {
	f.mu.RLock()
	return f.bolt, f.mu.RUnlock
}

// FirstIndex returns the index of the first entry, or 0.
func (f *file) FirstIndex() (uint64, error) {
	bolt, done := f.use()
	defer done()
	return bolt.FirstIndex()
}

// LastIndex returns the index of the last entry, or 0.
func (f *file) LastIndex() (uint64, error) {
	bolt, done := f.use()
	defer done()
	return bolt.LastIndex()
}

func (f *file) getLog(index uint64, entry *raft.Log) error {
	bolt, done := f.use()
	defer done()
	return bolt.GetLog(index, entry)
}

// write runs one transaction.
func (s *Store) write(transaction func(boltLog) error) error {
	bolt, done := s.use()
	defer done()
	if s.hooks.Intercept != nil {
		return s.hooks.Intercept(func() error { return transaction(bolt) })
	}
	return transaction(bolt)
}

func (s *Store) storeLogs(entries []*raft.Log) error {
	return s.write(func(bolt boltLog) error { return bolt.StoreLogs(entries) })
}

// retryWhileDiskFull repeats a write whose failure Raft cannot be told of. To the rest
// of the node, a full disk then looks like one that hangs. Any other error fails the
// store.
func (s *Store) retryWhileDiskFull(write func() error) error {
	done := s.hooks.Writing()
	defer done()
	err := write()
	for err != nil && isDiskFull(err) {
		time.Sleep(fullDiskPause)
		err = write()
	}
	if err != nil {
		err = fmt.Errorf("write Raft log: %w", err)
		s.hooks.Failed(err)
	}
	return err
}

// writeOrHang returns only if the write succeeds. Told of a failure, Raft would go
// on with a membership that it has not stored, or panic over a term. Its main loop
// waits here instead, while the owner stops the process.
func (s *Store) writeOrHang(write func() error) {
	if s.flush() != nil || s.retryWhileDiskFull(write) != nil {
		select {}
	}
}

// Close closes the file.
func (f *file) Close() error {
	err := f.flush()
	bolt, done := f.use()
	defer done()
	return errors.Join(err, bolt.Close())
}

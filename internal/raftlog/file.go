package raftlog

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"
)

// stableKeys is all that Raft keeps beside its log.
var stableKeys = []string{"CurrentTerm", "LastVoteTerm", "LastVoteCand"}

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

func (f *file) storeLogs(entries []*raft.Log) error {
	bolt, done := f.use()
	defer done()
	return bolt.StoreLogs(entries)
}

// Get returns a value of the stable store.
func (f *file) Get(key []byte) ([]byte, error) {
	bolt, done := f.use()
	defer done()
	return bolt.Get(key)
}

// GetUint64 returns a number of the stable store.
func (f *file) GetUint64(key []byte) (uint64, error) {
	bolt, done := f.use()
	defer done()
	return bolt.GetUint64(key)
}

// Set stores a value durably.
func (f *file) Set(key, value []byte) error {
	return f.setStable(key, func(bolt boltLog) error { return bolt.Set(key, value) })
}

// SetUint64 stores a number durably.
func (f *file) SetUint64(key []byte, value uint64) error {
	return f.setStable(key, func(bolt boltLog) error { return bolt.SetUint64(key, value) })
}

func (f *file) setStable(key []byte, set func(boltLog) error) error {
	if !slices.Contains(stableKeys, string(key)) {
		return fmt.Errorf("a rewrite of the log would lose the unknown key %q", key)
	}
	if err := f.flush(); err != nil {
		return err
	}
	bolt, done := f.use()
	defer done()
	return set(bolt)
}

// Close closes the file.
func (f *file) Close() error {
	err := f.flush()
	bolt, done := f.use()
	defer done()
	return errors.Join(err, bolt.Close())
}

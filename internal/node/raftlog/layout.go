package raftlog

import (
	"math"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
)

// bbolt writes a whole leaf again to add to it, and never splits one of four
// values or fewer, so each large entry would be written three or four times.
// Small fillers after it make bbolt close its leaf and start a cheap one.
//
// To leave room for them, an entry is stored under its index times keysPerEntry.
// That is part of the format.
const (
	keysPerEntry = 8
	maxIndex     = math.MaxUint64 / keysPerEntry
	fillers      = 4
	// fillFrom is the size from which copying an entry costs more than the fillers.
	fillFrom = 4 << 10
)

// boltLog is a BoltStore whose log has that layout.
type boltLog struct{ *raftboltdb.BoltStore }

func (b boltLog) FirstIndex() (uint64, error) {
	key, err := b.BoltStore.FirstIndex()
	return key / keysPerEntry, err
}

func (b boltLog) LastIndex() (uint64, error) {
	key, err := b.BoltStore.LastIndex()
	return key / keysPerEntry, err
}

func (b boltLog) GetLog(index uint64, entry *raft.Log) error {
	err := b.BoltStore.GetLog(index*keysPerEntry, entry)
	entry.Index /= keysPerEntry
	return err
}

func (b boltLog) StoreLog(entry *raft.Log) error { return b.StoreLogs([]*raft.Log{entry}) }

func (b boltLog) StoreLogs(entries []*raft.Log) error {
	stored := make([]*raft.Log, len(entries), len(entries)+fillers)
	open := 0
	for i, entry := range entries {
		stored[i] = new(*entry)
		stored[i].Index *= keysPerEntry
		if i >= len(entries)-fillers {
			open += len(entry.Data)
		}
	}
	for i := 0; i < fillers && open >= fillFrom; i++ {
		stored = append(stored, &raft.Log{Index: stored[len(stored)-1].Index + 1})
	}
	return b.BoltStore.StoreLogs(stored)
}

func (b boltLog) DeleteRange(first, last uint64) error {
	return b.BoltStore.DeleteRange(first*keysPerEntry, (last+1)*keysPerEntry-1)
}

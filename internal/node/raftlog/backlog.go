package raftlog

import (
	"context"
	"math"
	"sync"

	"github.com/hashicorp/raft"
)

// backlog is the entries that Raft takes for stored and that are still on their
// way to the disk. It lets a leader write while its followers do, where the
// library would write first and send afterwards.
//
// Two rules keep that safe. The transport counts no follower's copy of an entry before
// AwaitDurable has returned for it, so an entry that is only here cannot commit. And
// every other write waits for the backlog. A leader stores a new term before it answers
// as a follower or a voter, so it never reports such an entry as stored either.
type backlog struct {
	mu      sync.Mutex
	entries []*raft.Log
	// shrunk is closed and replaced when entries reach the disk, or never will.
	shrunk chan struct{}
	err    error
}

// storeLater returns before the entries are on disk.
func (s *Store) storeLater(entries []*raft.Log) error {
	b := &s.backlog
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err != nil {
		return b.err
	}
	if len(b.entries) == 0 {
		b.shrunk = make(chan struct{})
		go s.writeBacklog()
	}
	b.entries = append(b.entries, entries...)
	return nil
}

func (s *Store) writeBacklog() {
	b := &s.backlog
	b.mu.Lock()
	defer b.mu.Unlock()
	for len(b.entries) > 0 && b.err == nil {
		entries := b.entries
		b.mu.Unlock()
		err := s.retryWhileDiskFull(func() error { return s.storeLogs(entries) })
		b.mu.Lock()
		b.err = err
		if err == nil {
			b.entries = append([]*raft.Log(nil), b.entries[len(entries):]...)
		}
		close(b.shrunk)
		b.shrunk = make(chan struct{})
	}
}

// AwaitDurable returns once the entries up to an index that StoreLogs has taken are on disk.
func (b *backlog) AwaitDurable(ctx context.Context, index uint64) error {
	for {
		b.mu.Lock()
		if len(b.entries) == 0 || b.entries[0].Index > index {
			b.mu.Unlock()
			return nil
		}
		index = min(index, b.entries[len(b.entries)-1].Index)
		shrunk, err := b.shrunk, b.err
		b.mu.Unlock()
		if err != nil {
			return err
		}
		select {
		case <-shrunk:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func (b *backlog) flush() error { return b.AwaitDurable(context.Background(), math.MaxUint64) }

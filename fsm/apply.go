package fsm

import (
	"context"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"
)

// Entry is a committed log entry.
type Entry struct {
	Index uint64
	// Time is the leader's clock when it took the entry.
	Time Millis
	// Batch is nil for an entry that holds no commands.
	Batch []byte
}

// Apply applies entries and returns the outcomes of each one's batch. An error
// means that the store cannot go on: none of the entries was applied.
func (s *Store) Apply(entries []Entry) (_ [][]byte, err error) {
	if s.current == nil {
		return nil, ErrClosed
	}
	size := 4096
	for _, entry := range entries {
		size += Weight(entry.Batch)
	}
	batch := s.current.db.NewIndexedBatchWithSize(size + size/4)
	defer func() {
		if err = errors.Join(err, batch.Close()); err != nil {
			s.current.heads = heads{}
		}
	}()
	t := &txn{reader: reader{source: batch, heads: &s.current.heads}, meta: s.meta, batch: batch}

	outcomes := make([][]byte, len(entries))
	for i, entry := range entries {
		if entry.Index <= t.Applied {
			continue
		}
		t.Applied = entry.Index
		if entry.Batch != nil {
			t.Now, t.clock = max(t.Now, entry.Time), entry.Time
			t.expireReplays()
			outcomes[i] = t.applyBatch(entry.Batch)
		}
		if t.err != nil {
			return nil, fmt.Errorf("log entry %d: %w", entry.Index, t.err)
		}
	}

	put(t, tableMeta.key(), t.meta)
	if t.fail(batch.Commit(pebble.NoSync)); t.err != nil {
		return nil, fmt.Errorf("write state: %w", t.err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.advance(t.meta)
	for _, id := range t.changed {
		if w := s.watched[id]; w != nil {
			w.changed.wake()
		}
	}
	return outcomes, nil
}

// advance publishes new meta and wakes waiters. The caller holds mu.
func (s *Store) advance(m meta) {
	if m.AssignmentChanges != s.meta.AssignmentChanges {
		s.reassigned.wake()
	}
	s.meta = m
	s.advanced.wake()
}

// Applied returns the index of the last entry that a new View would reflect.
func (s *Store) Applied() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.meta.Applied
}

// WaitApplied returns once the entry at index has been applied.
func (s *Store) WaitApplied(ctx context.Context, index uint64) error {
	for {
		s.mu.Lock()
		if s.meta.Applied >= index {
			s.mu.Unlock()
			return nil
		}
		advanced := s.advanced.next()
		s.mu.Unlock()

		select {
		case <-advanced:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

package fsm

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"

	"github.com/cockroachdb/pebble/v2"
)

// Entry is a committed log entry.
type Entry struct {
	Index uint64
	// Time is the leader's clock when it took the entry, or the voters' median.
	Time Millis
	// Batch is nil for an entry that holds no commands.
	Batch []byte
}

// EntryError says which entry could not be applied.
type EntryError struct {
	Index uint64
	Err   error
}

func (e *EntryError) Error() string { return fmt.Sprintf("log entry %d: %v", e.Index, e.Err) }

func (e *EntryError) Unwrap() error { return e.Err }

// groupBytes is the size from which a Pebble batch takes no further entry.
const groupBytes = 4 << 20

// Apply applies entries and returns the outcomes of each one's batch. An error
// means that the store cannot go on. The entry that an *EntryError names has had no
// effect, and those before it may have had none either.
func (s *Store) Apply(entries []Entry) ([][]byte, error) {
	if s.current == nil {
		return nil, ErrClosed
	}
	var outcomes [][]byte
	for len(outcomes) < len(entries) {
		group, err := s.applyGroup(entries[len(outcomes):])
		if err != nil {
			s.current.cache = applyCache{}
			return nil, err
		}
		outcomes = append(outcomes, group...)
	}
	return outcomes, nil
}

// applyGroup applies as many entries as fit one Pebble batch.
func (s *Store) applyGroup(entries []Entry) (outcomes [][]byte, err error) {
	count, size := 0, 4096
	for ; count < len(entries) && size < groupBytes; count++ {
		size += weight(entries[count].Batch)
	}
	batch := s.current.db.NewIndexedBatchWithSize(size + size/4)
	defer func() { err = errors.Join(err, batch.Close()) }()
	cache := &s.current.cache
	t := &txn{reader: reader{source: batch, contexts: &cache.contexts, sliding: &cache.entries}, meta: s.meta, writes: batch}

	for _, entry := range entries[:count] {
		s.applying.Store(entry.Index)
		outcomes = append(outcomes, t.applyEntry(entry, s.opts.Log))
		if t.err != nil {
			return nil, &EntryError{entry.Index, t.err}
		}
		if batch.Len() >= groupBytes {
			break
		}
	}

	put(t, tableMeta.key(), t.meta)
	t.check(batch.Commit(pebble.NoSync))
	if t.err != nil {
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

// applyEntry turns a panic into t.err, so that the node can say which entry caused it.
func (t *txn) applyEntry(entry Entry, log *slog.Logger) []byte {
	defer func() {
		if cause := recover(); cause != nil {
			log.Error("applying a log entry panicked", "index", entry.Index, "stack", string(debug.Stack()))
			t.check(fmt.Errorf("applying it panicked: %v", cause))
		}
	}()
	if entry.Index <= t.Applied {
		return nil
	}
	t.Applied = entry.Index
	if entry.Batch == nil {
		return nil
	}
	t.Now, t.clock = max(t.Now, entry.Time), entry.Time
	t.expireIdempotency()
	return t.applyBatch(entry.Batch)
}

// Applying returns the index of the entry that Apply began on last.
func (s *Store) Applying() uint64 { return s.applying.Load() }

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

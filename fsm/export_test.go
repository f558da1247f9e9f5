package fsm

import (
	"testing"

	"github.com/cockroachdb/pebble/v2/batchrepr"

	"github.com/rookery-store/rookery/internal/contexts/turns"
)

const MaxMetadataSize = maxMetadataSize

var (
	ErrMalformed = errMalformed
	Weight       = weight
)

// Cost is the bytes of a command's part of the Pebble batch, of the values in that
// part, and of its outcome.
type Cost struct{ Written, Values, Result int }

// try runs a function on a transaction that it then discards.
func (s *Store) try(run func(*txn)) error {
	batch := s.current.db.NewIndexedBatch()
	defer batch.Close()
	t := &txn{reader: reader{source: batch}, meta: s.meta, writes: batch}
	run(t)
	return t.err
}

// Costs returns what commands would cost, one after another, and changes nothing.
func (s *Store) Costs(at Millis, commands ...[]byte) (costs []Cost, err error) {
	err = s.try(func(t *txn) {
		t.Now, t.clock = max(t.Now, at), at
		for _, command := range commands {
			before := t.writes.Len()
			cost := Cost{Result: len(t.execute(command)), Written: t.writes.Len() - before}
			for written := batchrepr.Reader(t.writes.Repr()[before:]); len(written) > 0; {
				_, _, value, _, _ := written.Next()
				cost.Values += len(value)
			}
			costs = append(costs, cost)
		}
	})
	return costs, err
}

// Try applies entries, and changes nothing. It returns the most that one of them wrote.
func (s *Store) Try(entries ...Entry) (most int, err error) {
	var failed uint64
	err = s.try(func(t *txn) {
		for i := 0; i < len(entries) && t.err == nil; i++ {
			before := t.writes.Len()
			t.applyEntry(entries[i], s.opts.Log)
			most, failed = max(most, t.writes.Len()-before), entries[i].Index
		}
	})
	if err != nil {
		return 0, &EntryError{failed, err}
	}
	return most, nil
}

// AddPanickingCommand makes up a kind of command, until the test ends.
func AddPanickingCommand(t *testing.T) []byte {
	const unused = 250
	runners[unused] = runner{since: 1, run: func(*txn, []byte) []byte { panic("a bug") }}
	t.Cleanup(func() { delete(runners, unused) })
	return []byte{unused}
}

// ContextKeys counts the keys that contexts and drafts have in the store.
func (v *View) ContextKeys() (count int, err error) {
	for _, keys := range []span{{tableDraft.key(), tablePurge.key()}, {tableByMetadata.key(), tableRoost.key()}} {
		for range v.r.scan(keys, ascending) {
			count++
		}
	}
	return count, v.r.err
}

// Recounted returns the state of a context's window as Recount makes it.
func (v *View) Recounted(c Context) turns.State {
	state := c.Turns
	state.Recount(v.r.entries(&c), c.Policy)
	state.RetryAt = c.Turns.RetryAt
	if c.Turns.Seen < c.Turns.Cursors.From { // any place before the rest has the same effect
		state.Seen = c.Turns.Seen
	}
	return state
}

func CheckpointDigest(opts Options) (digest Digest, err error) {
	err = readCheckpoint(opts, func(r *reader) { digest, _ = r.digest() }) // the reader keeps the error
	return digest, err
}

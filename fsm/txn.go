package fsm

import (
	"bytes"

	"github.com/cockroachdb/pebble/v2"
)

// Millis is a duration in milliseconds, or a time in those since the Unix epoch.
// A time of 0 is unset.
type Millis int64

// meta is the one record about the store as a whole.
type meta struct {
	// Applied is the index of the last log entry that the store reflects.
	Applied uint64 `cbor:"1,keyasint"`
	// Now is the latest time that any entry has carried.
	Now Millis `cbor:"2,keyasint"`
	// Serial is the last serial number given out.
	Serial     uint64 `cbor:"3,keyasint"`
	SigningKey []byte `cbor:"4,keyasint,omitempty"`
	// NextExpiry is when the oldest idempotency record expires.
	NextExpiry Millis `cbor:"5,keyasint,omitempty"`
	// AssignmentChanges rises whenever a waiting machine may have news.
	AssignmentChanges uint64 `cbor:"6,keyasint,omitempty"`
	Totals            Totals `cbor:"7,keyasint"`
	Purges            Purges `cbor:"8,keyasint"`
	// Sweeps counts the BeginSweep commands.
	Sweeps uint64 `cbor:"9,keyasint,omitempty"`
	// Format is unset in format 1.
	Format int `cbor:"10,keyasint,omitempty"`
	// Unindexed is the key of the first context from before the upgrade that the indexes may lack.
	Unindexed []byte `cbor:"11,keyasint,omitempty"`
}

// txn is the changes of one Pebble batch; see applyGroup. Reads see them. There is no
// undo, so a command makes all its checks before its first write.
type txn struct {
	reader
	meta
	// clock is the entry's own time. Unlike Now it goes back when a fast clock is
	// corrected, so it is what an API key's life is counted from.
	clock            Millis
	writes           *pebble.Batch
	scratch, outcome bytes.Buffer
	// changed lists the contexts whose watchers are to be woken.
	changed []string
	// work measures the work done so far. It depends on how entries are grouped,
	// so only its rise within one entry may decide anything.
	work int
}

func (t *txn) nextSerial() uint64 {
	t.Serial++
	return t.Serial
}

func put[T record](t *txn, k key, value T) { putFrom(t, k, &value) }

// putFrom is put for a value that is on the heap already, and saves a copy of it.
func putFrom[T record](t *txn, k key, value *T) {
	t.scratch.Reset()
	t.scratch.WriteByte(byte(t.format()))
	must(encoding.MarshalToBuffer(value, &t.scratch))
	t.set(k, t.scratch.Bytes())
}

func (t *txn) set(k key, value []byte) {
	t.countWrite(k, len(value))
	t.check(t.writes.Set(k, value, nil))
}

func (t *txn) delete(k key) {
	t.countWrite(k, 0)
	t.check(t.writes.Delete(k, nil))
}

// deleteAll deletes a span. One range deletion costs the same for any size, but
// slows every read until it is compacted away, so a small span goes key by key.
func (t *txn) deleteAll(s span) {
	limit := t.work + workBudget
	for k, value := range t.scan(s, ascending) {
		t.work += workPerKey + len(value)
		if t.work > limit {
			t.check(t.writes.DeleteRange(k, s.upper, nil))
			return
		}
		t.delete(k)
	}
}

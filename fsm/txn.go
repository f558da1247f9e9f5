package fsm

import (
	"bytes"

	"github.com/cockroachdb/pebble/v2"
)

// Millis is a time in milliseconds since the Unix epoch; 0 means unset.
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
}

// txn is the changes of one call to Apply. Reads see them. There is no undo, so
// a command makes all its checks before its first write.
type txn struct {
	reader
	meta
	// clock is the entry's own time. Unlike Now it goes back when a fast clock is
	// corrected, so it is what a key's life is counted from.
	clock   Millis
	batch   *pebble.Batch
	scratch bytes.Buffer
}

func (t *txn) nextSerial() uint64 {
	t.Serial++
	return t.Serial
}

func put[T record](t *txn, k key, value T) {
	t.scratch.Reset()
	t.scratch.WriteByte(Format)
	must(encoding.MarshalToBuffer(&value, &t.scratch))
	t.set(k, t.scratch.Bytes())
}

func (t *txn) set(k key, value []byte) { t.fail(t.batch.Set(k, value, nil)) }

func (t *txn) delete(k key) { t.fail(t.batch.Delete(k, nil)) }

// deleteAll deletes a span of at most count keys. One range deletion costs the
// same for any count, but slows every read until it is compacted away, so few
// keys go one by one.
func (t *txn) deleteAll(s span, count uint64) {
	if count > 4096 {
		t.fail(t.batch.DeleteRange(s.lower, s.upper, nil))
		return
	}
	for k := range t.scan(s, ascending) {
		t.delete(k)
	}
}

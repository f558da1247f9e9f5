package fsm

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	idempotencyLifetime Millis = 24 * 60 * 60 * 1000
	// expiriesPerEntry bounds the clean-up that one log entry pays for.
	expiriesPerEntry = 1024
)

// Idempotency identifies a request that its client may send more than once.
type Idempotency struct {
	// Scope is a hash of the key, the caller, the method, the path and the query.
	Scope manifest.Hash
	Body  manifest.Hash
	// Context is the id of the context that the command writes or creates, if any.
	// The record of the command goes when that is purged.
	Context string
}

// size is the most that appendTo adds, and 0 for a nil Idempotency.
func (idempotency *Idempotency) size() int {
	if idempotency == nil {
		return 0
	}
	return 1 + len(idempotency.Scope) + len(idempotency.Body) + binary.MaxVarintLen32 + len(idempotency.Context)
}

func (idempotency *Idempotency) appendTo(dst []byte) []byte {
	if idempotency.Context == "" {
		return append(append(append(dst, byte(kindIdempotent)), idempotency.Scope[:]...), idempotency.Body[:]...)
	}
	dst = append(append(append(dst, byte(kindIdempotentInContext)), idempotency.Scope[:]...), idempotency.Body[:]...)
	return appendFrame(dst, idempotency.Context)
}

func hasIdempotency(command []byte) bool {
	return len(command) > 0 && (kind(command[0]) == kindIdempotent || kind(command[0]) == kindIdempotentInContext)
}

func cutIdempotency(data []byte) (idempotency Idempotency, command []byte, err error) {
	if len(data) < 1+len(idempotency.Scope)+len(idempotency.Body) {
		return idempotency, nil, fmt.Errorf("%w: a command is cut short", errMalformed)
	}
	command = data[1+copy(idempotency.Scope[:], data[1:]):]
	command = command[copy(idempotency.Body[:], command):]
	if kind(data[0]) == kindIdempotentInContext {
		var id []byte
		id, command, err = cutFrame(command)
		idempotency.Context = string(id)
	}
	return idempotency, command, err
}

type idempotencyRecord struct {
	Body    manifest.Hash `cbor:"1,keyasint"`
	Expires Millis        `cbor:"2,keyasint"`
	Result  []byte        `cbor:"3,keyasint"`
}

// idempotencyPrefix returns the start of a record's key, or nil while its context does not exist.
func (t *txn) idempotencyPrefix(idempotency *Idempotency) key {
	if idempotency.Context == "" {
		return tableIdempotency.key()
	}
	if c, refusal := t.context(idempotency.Context); refusal == nil {
		return c.key(tableContextIdempotency)
	}
	return nil
}

func (t *txn) executeIdempotent(data []byte) []byte {
	idempotency, data, err := cutIdempotency(data)
	t.check(err)
	if t.err != nil {
		return nil
	}
	var first idempotencyRecord
	prefix, found := t.idempotencyPrefix(&idempotency), false
	if prefix != nil {
		first, found = get[idempotencyRecord](&t.reader, prefix.hash(idempotency.Scope))
	}
	if found && first.Expires > t.Now {
		if first.Body != idempotency.Body {
			return refuse(IdempotencyMismatch, "this Idempotency-Key was used before with another body; send that body, or use a new key").outcome()
		}
		return append([]byte{outcomeReplayed}, first.Result...)
	}

	outcome := t.dispatch(data)
	if prefix == nil {
		prefix = t.idempotencyPrefix(&idempotency)
	}
	if t.err != nil || outcome[0] != outcomeOK || prefix == nil {
		return outcome
	}
	if found {
		t.delete(expiryKey(first.Expires, idempotency.Scope))
	}
	expires := t.Now + idempotencyLifetime
	put(t, prefix.hash(idempotency.Scope), idempotencyRecord{
		Body:    idempotency.Body,
		Expires: expires,
		Result:  outcome[1:],
	})
	t.scheduleExpiry(prefix, idempotency.Scope, expires)
	return outcome
}

func (t *txn) scheduleExpiry(prefix key, scope manifest.Hash, at Millis) {
	t.set(expiryKey(at, scope), prefix)
	if t.NextExpiry == 0 || at < t.NextExpiry {
		t.NextExpiry = at
	}
}

func expiryKey(at Millis, scope manifest.Hash) key {
	return tableIdempotencyExpiry.key().number(uint64(at)).hash(scope)
}

// expireIdempotency deletes idempotency records whose time is up.
func (t *txn) expireIdempotency() {
	if t.NextExpiry == 0 || t.NextExpiry > t.Now {
		return
	}
	due := tableIdempotencyExpiry.key().from(uint64(t.NextExpiry))
	t.NextExpiry = 0
	deleted := 0
	for k, prefix := range t.scan(due, ascending) {
		if at := k.dueTime(); at > t.Now || deleted == expiriesPerEntry {
			t.NextExpiry = at
			return
		}
		t.delete(slices.Concat(prefix, k[dueTimeEnd:]))
		t.delete(k)
		deleted++
	}
}

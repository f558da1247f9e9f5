package fsm

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	replayLifetime Millis = 24 * 60 * 60 * 1000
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
func (once *Idempotency) size() int {
	if once == nil {
		return 0
	}
	return 1 + len(once.Scope) + len(once.Body) + binary.MaxVarintLen32 + len(once.Context)
}

func (once *Idempotency) appendTo(dst []byte) []byte {
	if once.Context == "" {
		return append(append(append(dst, byte(kindOnce)), once.Scope[:]...), once.Body[:]...)
	}
	dst = append(append(append(dst, byte(kindOnceInContext)), once.Scope[:]...), once.Body[:]...)
	return appendFrame(dst, once.Context)
}

func hasIdempotency(command []byte) bool {
	return len(command) > 0 && (kind(command[0]) == kindOnce || kind(command[0]) == kindOnceInContext)
}

func cutIdempotency(data []byte) (once Idempotency, command []byte, err error) {
	if len(data) < 1+len(once.Scope)+len(once.Body) {
		return once, nil, fmt.Errorf("%w: a command is cut short", errMalformed)
	}
	command = data[1+copy(once.Scope[:], data[1:]):]
	command = command[copy(once.Body[:], command):]
	if kind(data[0]) == kindOnceInContext {
		var id []byte
		id, command, err = cutFrame(command)
		once.Context = string(id)
	}
	return once, command, err
}

type replay struct {
	Body    manifest.Hash `cbor:"1,keyasint"`
	Expires Millis        `cbor:"2,keyasint"`
	Result  []byte        `cbor:"3,keyasint"`
}

// replayPrefix returns the start of a record's key, or nil while its context does not exist.
func (t *txn) replayPrefix(once *Idempotency) key {
	if once.Context == "" {
		return tableReplay.key()
	}
	if c, refusal := t.context(once.Context); refusal == nil {
		return c.key(tableContextReplay)
	}
	return nil
}

func (t *txn) executeOnce(data []byte) []byte {
	once, data, err := cutIdempotency(data)
	if t.fail(err); t.err != nil {
		return nil
	}
	var first replay
	prefix, found := t.replayPrefix(&once), false
	if prefix != nil {
		first, found = get[replay](&t.reader, prefix.hash(once.Scope))
	}
	if found && first.Expires > t.Now {
		if first.Body != once.Body {
			return refuse(IdempotencyMismatch, "this Idempotency-Key was used before with another body; send that body, or use a new key").outcome()
		}
		return append([]byte{outcomeReplayed}, first.Result...)
	}

	outcome := t.dispatch(data)
	if prefix == nil {
		prefix = t.replayPrefix(&once)
	}
	if t.err != nil || outcome[0] != outcomeOK || prefix == nil {
		return outcome
	}
	if found {
		t.delete(expiryKey(first.Expires, once.Scope))
	}
	expires := t.Now + replayLifetime
	put(t, prefix.hash(once.Scope), replay{Body: once.Body, Expires: expires, Result: outcome[1:]})
	t.scheduleExpiry(prefix, once.Scope, expires)
	return outcome
}

func (t *txn) scheduleExpiry(prefix key, scope manifest.Hash, at Millis) {
	t.set(expiryKey(at, scope), prefix)
	if t.NextExpiry == 0 || at < t.NextExpiry {
		t.NextExpiry = at
	}
}

func expiryKey(at Millis, scope manifest.Hash) key {
	return tableReplayExpiry.key().number(uint64(at)).hash(scope)
}

// expireReplays deletes idempotency records whose time is up.
func (t *txn) expireReplays() {
	if t.NextExpiry == 0 || t.NextExpiry > t.Now {
		return
	}
	due := tableReplayExpiry.key().from(uint64(t.NextExpiry))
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

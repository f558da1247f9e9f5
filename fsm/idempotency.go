package fsm

import (
	"fmt"

	"github.com/rookery-store/rookery/internal/manifest"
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
}

type replay struct {
	Body    manifest.Hash `cbor:"1,keyasint"`
	Expires Millis        `cbor:"2,keyasint"`
	Result  []byte        `cbor:"3,keyasint"`
}

func (t *txn) executeOnce(data []byte) []byte {
	var once Idempotency
	if len(data) < len(once.Scope)+len(once.Body) {
		t.fail(fmt.Errorf("%w: a command is cut short", ErrCorrupt))
		return nil
	}
	data = data[copy(once.Scope[:], data):]
	data = data[copy(once.Body[:], data):]

	first, found := get[replay](&t.reader, tableReplay.key().hash(once.Scope))
	if found && first.Expires > t.Now {
		if first.Body != once.Body {
			return refuse(IdempotencyMismatch, "this Idempotency-Key was used before with another body; send that body, or use a new key").outcome()
		}
		return append([]byte{outcomeReplayed}, first.Result...)
	}

	outcome := t.dispatch(data)
	if t.err != nil || outcome[0] != outcomeOK {
		return outcome
	}
	if found {
		t.delete(expiryKey(first.Expires, once.Scope))
	}
	expires := t.Now + replayLifetime
	put(t, tableReplay.key().hash(once.Scope), replay{Body: once.Body, Expires: expires, Result: outcome[1:]})
	t.set(expiryKey(expires, once.Scope), nil)
	if t.NextExpiry == 0 {
		t.NextExpiry = expires
	}
	return outcome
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
	for k := range t.scan(due, ascending) {
		const scopeAt = 1 + 8
		if at := Millis(k[:scopeAt].lastNumber()); at > t.Now || deleted == expiriesPerEntry {
			t.NextExpiry = at
			return
		}
		t.delete(tableReplay.key().hash(manifest.Hash(k[scopeAt:])))
		t.delete(k)
		deleted++
	}
}

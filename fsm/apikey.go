package fsm

import (
	"cmp"
	"slices"

	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// rotationGrace is how long a key's old value stays good.
const rotationGrace Millis = 24 * 60 * 60 * 1000

// APIKey is a caller and what it may do. Its value is never stored.
type APIKey struct {
	ID     string        `cbor:"1,keyasint"`
	Name   string        `cbor:"2,keyasint"`
	Scopes access.Scopes `cbor:"3,keyasint"`
	Value  KeyValue      `cbor:"4,keyasint"`

	CreatedAt Millis `cbor:"5,keyasint"`
	ExpiresAt Millis `cbor:"6,keyasint"`
	RotatedAt Millis `cbor:"7,keyasint,omitempty"`
	RevokedAt Millis `cbor:"8,keyasint,omitempty"`
	// RetiresAt is when the value before the latest rotation stops working.
	RetiresAt Millis `cbor:"9,keyasint,omitempty"`
}

// KeyValue is what is kept of a key's value. A value is long and random, so a
// plain hash is enough.
type KeyValue struct {
	Hash manifest.Hash `cbor:"1,keyasint"`
	// Prefix is the first few characters, for people to tell keys apart by.
	Prefix   string `cbor:"2,keyasint"`
	Lifetime Millis `cbor:"3,keyasint"`
}

// credential leads from one of a key's values to the key.
type credential struct {
	KeyID string `cbor:"1,keyasint"`
	Until Millis `cbor:"2,keyasint"`
}

func (t *txn) giveValue(k *APIKey, value KeyValue) {
	k.Value, k.ExpiresAt = value, t.clock+value.Lifetime
	put(t, tableCredential.key().hash(value.Hash), credential{k.ID, k.ExpiresAt})
	put(t, tableAPIKey.key().last(k.ID), *k)
}

// CreateKey adds a key under an id that its sender has drawn at random.
type CreateKey struct {
	ID     string        `cbor:"1,keyasint"`
	Name   string        `cbor:"2,keyasint"`
	Scopes access.Scopes `cbor:"3,keyasint"`
	Value  KeyValue      `cbor:"4,keyasint"`
}

func (CreateKey) kind() kind { return kindCreateKey }

func (cmd CreateKey) apply(t *txn) (APIKey, *Refusal) {
	if t.has(tableAPIKey.key().last(cmd.ID)) {
		return APIKey{}, refuse(Conflict, "a key with this id exists already")
	}
	k := APIKey{ID: cmd.ID, Name: cmd.Name, Scopes: cmd.Scopes, CreatedAt: t.Now}
	t.giveValue(&k, cmd.Value)
	return k, nil
}

// RotateKey gives a key a new value. A Lifetime of 0 means the same as before.
type RotateKey struct {
	ID    string   `cbor:"1,keyasint"`
	Value KeyValue `cbor:"2,keyasint"`
}

func (RotateKey) kind() kind { return kindRotateKey }

func (cmd RotateKey) apply(t *txn) (APIKey, *Refusal) {
	k, refusal := t.apiKey(cmd.ID)
	if refusal != nil {
		return APIKey{}, refusal
	}
	if k.RevokedAt > 0 {
		return APIKey{}, refuse(Conflict, "the key is revoked; create another")
	}
	k.RotatedAt, k.RetiresAt = t.Now, min(k.ExpiresAt, t.clock+rotationGrace)
	put(t, tableCredential.key().hash(k.Value.Hash), credential{k.ID, k.RetiresAt})
	if cmd.Value.Lifetime == 0 {
		cmd.Value.Lifetime = k.Value.Lifetime
	}
	t.giveValue(&k, cmd.Value)
	return k, nil
}

// RevokeKey ends all of a key's values. The key is kept, so that its id in a
// history can still be looked up.
type RevokeKey struct {
	ID string `cbor:"1,keyasint"`
}

func (RevokeKey) kind() kind { return kindRevokeKey }

func (cmd RevokeKey) apply(t *txn) (APIKey, *Refusal) {
	k, refusal := t.apiKey(cmd.ID)
	if refusal == nil && k.RevokedAt == 0 {
		k.RevokedAt = t.Now
		put(t, tableAPIKey.key().last(k.ID), k)
	}
	return k, refusal
}

func (r *reader) apiKey(id string) (APIKey, *Refusal) {
	k, found := get[APIKey](r, tableAPIKey.key().last(id))
	if !found {
		return k, notFound("key", id)
	}
	return k, nil
}

// KeyFor returns the key that has or had a value, and until when that value is
// good. It returns nil for a value that is unknown or revoked.
func (v *View) KeyFor(value manifest.Hash) (*APIKey, Millis, error) {
	c, found := get[credential](&v.r, tableCredential.key().hash(value))
	if !found {
		return nil, 0, v.r.err
	}
	if k := mustGet[APIKey](&v.r, tableAPIKey.key().last(c.KeyID)); v.r.err == nil && k.RevokedAt == 0 {
		return &k, c.Until, nil
	}
	return nil, 0, v.r.err
}

// Keys returns every key, the revoked ones too, oldest first.
func (v *View) Keys() ([]APIKey, error) {
	keys := slices.Collect(records[APIKey](&v.r, tableAPIKey.key().all(), ascending))
	slices.SortStableFunc(keys, func(a, b APIKey) int { return cmp.Compare(a.CreatedAt, b.CreatedAt) })
	return keys, v.r.err
}

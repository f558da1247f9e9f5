package access

import (
	"crypto/sha256"
	"crypto/subtle"
	"sync/atomic"
	"time"
)

// RootGrace is how long a root key is accepted after it has been replaced.
const RootGrace = 24 * time.Hour

// RootKey is the key that may do everything. All methods may overlap.
type RootKey struct{ values atomic.Pointer[rootValues] }

type rootValues struct {
	current, previous [sha256.Size]byte
	previousUntil     time.Time
}

// NewRootKey returns nil for "", which turns authentication off.
func NewRootKey(value string) *RootKey {
	if value == "" {
		return nil
	}
	k := new(RootKey)
	k.values.Store(&rootValues{current: sha256.Sum256([]byte(value))})
	return k
}

// Replace reports whether the value is new. If so, the one before is still accepted until
// the next call, for RootGrace at most.
func (k *RootKey) Replace(value string, now time.Time) (changed bool) {
	next := &rootValues{current: sha256.Sum256([]byte(value)), previous: k.values.Load().current, previousUntil: now.Add(RootGrace)}
	k.values.Store(next)
	return next.current != next.previous
}

// Accepts reports whether a value with this SHA-256 is the key.
func (k *RootKey) Accepts(hash [sha256.Size]byte, now time.Time) bool {
	v := k.values.Load()
	return subtle.ConstantTimeCompare(hash[:], v.current[:]) == 1 ||
		now.Before(v.previousUntil) && subtle.ConstantTimeCompare(hash[:], v.previous[:]) == 1
}

package api

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"strings"
	"time"

	"github.com/rookery-store/rookery/fsm"
)

const (
	// rootID stands where a key's id would for the holder of the root key.
	rootID    = "root"
	keyPrefix = "rky_"
	// glanceTimeout bounds the look for a quorum on routes that work without one.
	glanceTimeout = 500 * time.Millisecond
	// slowRequest is the age past which a request's key is checked again before it writes.
	slowRequest = 500 * time.Millisecond
)

// caller is who made a request. With authentication off it is the zero caller,
// who like the root may do everything.
type caller struct {
	id string
	// key is nil for a caller that no scope limits.
	key *fsm.APIKey
}

func (c *call) sentKey() string {
	scheme, value, _ := strings.Cut(c.req.Header.Get("Authorization"), " ")
	if strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(value)
	}
	return c.req.Header.Get("X-Api-Key")
}

func (c *call) authenticate() error {
	if c.RootKey == "" || c.route.needs.on == everyone {
		return nil
	}
	value := c.sentKey()
	if value == "" {
		return unauthorized.with("send a key, as Authorization: Bearer or as X-Api-Key")
	}
	hash, root := sha256.Sum256([]byte(value)), sha256.Sum256([]byte(c.RootKey))
	if subtle.ConstantTimeCompare(hash[:], root[:]) == 1 {
		c.caller = caller{id: rootID}
		return nil
	}

	var key *fsm.APIKey
	var until fsm.Millis
	if strings.HasPrefix(value, keyPrefix) {
		var err error
		if key, until, err = c.lookUpKey(hash); err != nil {
			return err
		}
	}
	switch {
	case key == nil:
		return unauthorized.with("the key is unknown, or has been revoked")
	case fsm.Millis(c.Node.Now().UnixMilli()) >= until:
		return keyExpired.with("the key has expired, or was rotated more than 24 hours ago")
	}
	c.caller = caller{key.ID, key}
	return nil
}

// reauthenticateIfSlow keeps a request that is held open from outliving its key.
func (c *call) reauthenticateIfSlow() error {
	if time.Since(c.start) <= slowRequest {
		return nil
	}
	return c.authenticate()
}

// lookUpKey sees every revocation made before the request, unless the request
// is one that works without a quorum.
func (c *call) lookUpKey(hash [sha256.Size]byte) (key *fsm.APIKey, until fsm.Millis, err error) {
	find := func(view *fsm.View) (err error) {
		key, until, err = view.KeyFor(hash)
		return err
	}
	if c.following {
		err = c.readLocal(find)
		return key, until, err
	}
	stale := c.route.method == get && c.query.Get("consistency") == "stale" && !c.route.needs.neverStale
	if !stale && !c.route.needs.withoutQuorum {
		if err := c.Node.Barrier(c.req.Context()); err != nil {
			return nil, 0, err
		}
		c.caughtUp = true
		err = c.readLocal(find)
		return key, until, err
	}

	if stale {
		if err := c.readLocal(find); err != nil || key != nil {
			return key, until, err
		}
	}
	ctx, cancel := context.WithTimeout(c.req.Context(), glanceTimeout)
	defer cancel()
	_ = c.Node.Barrier(ctx) // the local replica will have to do
	err = c.readLocal(find)
	return key, until, err
}

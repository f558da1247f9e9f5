package call

import (
	"context"
	"crypto/sha256"
	"net/http"
	"strings"
	"time"

	"github.com/rookery-store/rookery/fsm"
)

const (
	// rootID is the caller id of the root key.
	rootID = "root"
	// KeyPrefix starts the value of every key that the cluster makes.
	KeyPrefix = "rky_"
	// briefBarrierTimeout bounds the wait for a quorum on routes that work without one.
	briefBarrierTimeout = 500 * time.Millisecond
	// slowRequest is the age past which a request's key is checked again before it writes.
	slowRequest = 500 * time.Millisecond
)

// caller is who made a request. With authentication off it is the zero caller,
// who like the root may do everything.
type caller struct {
	ID string
	// Key is nil for a caller that no scope limits.
	Key *fsm.APIKey
}

func (c *Call) sentKey() string {
	scheme, value, _ := strings.Cut(c.Req.Header.Get("Authorization"), " ")
	if strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(value)
	}
	return c.Req.Header.Get("X-Api-Key")
}

// Authenticate checks the request's key and sets Caller. A long-running request calls it
// again, since the key may have been revoked meanwhile.
func (c *Call) Authenticate() error {
	if c.RootKey == nil || c.Route.Needs.On == everyone {
		return nil
	}
	value := c.sentKey()
	if value == "" {
		return unauthorized.With("send a key, as Authorization: Bearer or as X-Api-Key")
	}
	hash := sha256.Sum256([]byte(value))
	if c.RootKey.Accepts(hash, time.Now()) {
		c.Caller = caller{ID: rootID}
		return nil
	}

	var key *fsm.APIKey
	var until fsm.Millis
	if strings.HasPrefix(value, KeyPrefix) {
		var err error
		key, until, err = c.lookUpKey(hash)
		if err != nil {
			return err
		}
	}
	switch {
	case key == nil:
		return unauthorized.With("the key is unknown, or has been revoked")
	case fsm.Millis(c.Node.Now().UnixMilli()) >= until:
		return keyExpired.With("the key has expired, or was rotated more than 24 hours ago")
	}
	c.Caller = caller{key.ID, key}
	return nil
}

// ReauthenticateIfSlow keeps a request that is held open from outliving its key.
func (c *Call) ReauthenticateIfSlow() error {
	if time.Since(c.start) <= slowRequest {
		return nil
	}
	return c.Authenticate()
}

// lookUpKey sees every revocation made before the request, unless the request
// is one that works without a quorum.
func (c *Call) lookUpKey(hash [sha256.Size]byte) (key *fsm.APIKey, until fsm.Millis, err error) {
	find := func(view *fsm.View) (err error) {
		key, until, err = view.KeyFor(hash)
		return err
	}
	if c.IsStream {
		err = c.ReadLocal(find)
		return key, until, err
	}
	stale := c.Route.Method == http.MethodGet && c.Query.Get("consistency") == "stale" && !c.Route.Needs.NeverStale
	if !stale && !c.Route.Needs.WithoutQuorum {
		if err := c.Node.Barrier(c.Req.Context()); err != nil {
			return nil, 0, err
		}
		c.CaughtUp = true
		err = c.ReadLocal(find)
		return key, until, err
	}

	if stale {
		if err := c.ReadLocal(find); err != nil || key != nil {
			return key, until, err
		}
	}
	ctx, cancel := context.WithTimeout(c.Req.Context(), briefBarrierTimeout)
	defer cancel()
	_ = c.Node.Barrier(ctx) // the local replica will have to do
	err = c.ReadLocal(find)
	return key, until, err
}

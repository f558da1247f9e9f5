package call

import (
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
)

// Call is one request and its response.
type Call struct {
	*server
	Route        Route
	vars         map[string]string
	Req          *http.Request
	W            Recorder
	RequestID    string
	start        time.Time
	Query        url.Values
	held         budgetShare
	heldArchived int64

	Caller caller
	// authorized is set once the route's permission has been checked. Until then
	// the state can be neither read nor written.
	authorized bool
	// CaughtUp saves a read the barrier that authentication has just passed.
	CaughtUp bool
	// ReadsAfterWrite makes a write leave the local state caught up, without a read barrier.
	ReadsAfterWrite bool
	// FreesSpace marks a write that, like a deletion, may be made when disks are nearly full.
	FreesSpace bool
	// IsStream is set for a stream, which checks its key against the replica that it reads.
	IsStream bool
}

func newRequestID() string {
	var random [8]byte
	binary.BigEndian.PutUint64(random[:], rand.Uint64())
	return string(hex.AppendEncode([]byte("req_"), random[:]))
}

// BadPath returns the 400 for a variable of the path.
func BadPath(name, reason string) error { return &input.Error{Field: "path." + name, Reason: reason} }

// PathValue returns a variable of the route's path, decoded.
func (c *Call) PathValue(name string) string {
	value, _ := url.PathUnescape(c.vars[name]) // net/http has refused bad escapes
	return value
}

// Accepts reports whether the request's Accept header names a media type.
func (c *Call) Accepts(mediaType string) bool {
	return slices.ContainsFunc(c.Req.Header.Values("Accept"), func(list string) bool {
		return strings.Contains(strings.ToLower(list), mediaType)
	})
}

// CatchUp makes the local state as current as the request asks for.
func (c *Call) CatchUp() error {
	if !c.authorized {
		return errUnchecked
	}
	switch level := c.Query.Get("consistency"); level {
	case "stale":
		return nil
	case "", "linearizable":
		if c.CaughtUp {
			c.CaughtUp = false
			return nil
		}
		return c.Node.Barrier(c.Req.Context())
	default:
		return BadQuery("consistency", "must be linearizable or stale, not "+input.Quote(level))
	}
}

// Read runs a query on one view of the state.
func (c *Call) Read(query func(*fsm.View) error) error {
	if err := c.CatchUp(); err != nil {
		return err
	}
	return c.ReadLocal(query)
}

// ReadLocal runs a query on this node's replica as it is, without the read barrier.
func (c *Call) ReadLocal(query func(*fsm.View) error) error {
	return c.Node.State().Read(func(view *fsm.View) error {
		view.BeforeLoading(c.holdArchived)
		defer c.releaseArchived()
		return query(view)
	})
}

// Write applies a command through the cluster, and returns its result. idempotency may
// be nil.
func Write[R fsm.Result](c *Call, cmd fsm.Command[R], idempotency *fsm.Idempotency) (R, error) {
	if err := c.MayWrite(); err != nil {
		var none R
		return none, err
	}
	ctx := c.Req.Context()
	pending := cluster.Begin(ctx, c.Node, cmd, idempotency, c.ReadsAfterWrite)
	result, replayed, err := pending.Wait(ctx)
	if replayed {
		c.W.Header().Set(ReplayedHeader, "true")
	}
	auditWrite(c, cmd, result, err)
	if c.ReadsAfterWrite {
		c.CaughtUp = err == nil && pending.AwaitApplied(ctx) == nil
	}
	return result, err
}

// MayWrite makes the checks of Write, for a route that submits its commands itself.
func (c *Call) MayWrite() error {
	switch {
	case !c.authorized:
		return errUnchecked
	case c.Req.Method == http.MethodDelete || c.FreesSpace:
		return nil
	}
	return c.Node.CheckSpace(c.held.bytes)
}

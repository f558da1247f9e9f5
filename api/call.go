package api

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

// call is one request and its response.
type call struct {
	*server
	route route
	vars  map[string]string
	req   *http.Request
	w     recorder
	id    string
	start time.Time
	query url.Values
	held  holding

	caller caller
	// authorized is set once the route's permission has been checked. Until then
	// the state can be neither read nor written.
	authorized bool
	// caughtUp saves a read the barrier that authentication has just passed.
	caughtUp bool
	// frees marks a write that, like a deletion, may be made when disks are nearly full.
	frees bool
	// following is set for a stream, which checks its key against the replica that it reads.
	following bool
}

func newRequestID() string {
	var random [8]byte
	binary.BigEndian.PutUint64(random[:], rand.Uint64())
	return string(hex.AppendEncode([]byte("req_"), random[:]))
}

func badPath(name, reason string) error { return &input.Error{Field: "path." + name, Reason: reason} }

// pathValue returns a variable of the route's path, decoded.
func (c *call) pathValue(name string) string {
	value, _ := url.PathUnescape(c.vars[name]) // net/http has refused bad escapes
	return value
}

// accepts reports whether the request's Accept header names a media type.
func (c *call) accepts(mediaType string) bool {
	return slices.ContainsFunc(c.req.Header.Values("Accept"), func(list string) bool { return strings.Contains(strings.ToLower(list), mediaType) })
}

// catchUp makes the local state as current as the request asks for.
func (c *call) catchUp() error {
	if !c.authorized {
		return errUnchecked
	}
	switch level := c.query.Get("consistency"); level {
	case "stale":
		return nil
	case "", "linearizable":
		if c.caughtUp {
			c.caughtUp = false
			return nil
		}
		return c.Node.Barrier(c.req.Context())
	default:
		return badQuery("consistency", "must be linearizable or stale, not "+input.Quote(level))
	}
}

// read runs a query on one view of the state.
func (c *call) read(query func(*fsm.View) error) error {
	if err := c.catchUp(); err != nil {
		return err
	}
	return c.readLocal(query)
}

func (c *call) readLocal(query func(*fsm.View) error) error { return c.Node.State().Read(query) }

// write applies a command. once may be nil.
func write[R fsm.Result](c *call, cmd fsm.Command[R], once *fsm.Idempotency) (R, error) {
	var none R
	if !c.authorized {
		return none, errUnchecked
	}
	if c.req.Method != http.MethodDelete && !c.frees {
		if err := c.Node.CheckSpace(c.held.bytes); err != nil {
			return none, err
		}
	}
	result, replayed, err := cluster.Submit(c.req.Context(), c.Node, cmd, once)
	if replayed {
		c.w.Header().Set(replayedHeader, "true")
	}
	return result, err
}

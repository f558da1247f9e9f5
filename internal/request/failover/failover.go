// Package failover sends a request to whichever node of a cluster answers, and repeats
// it where that is safe. The Go client and the operator's commands share it.
package failover

import (
	"errors"
	"io"
	"net/http"
	"sync/atomic"
	"time"
)

// Package client exports these, and documents them.
var (
	ErrInvalid        = errors.New("invalid request")
	ErrUnavailable    = errors.New("cluster unavailable")
	ErrOutcomeUnknown = errors.New("the write may have been applied")
)

// Nodes is the way to a cluster. It is safe for concurrent use.
type Nodes struct {
	URLs      []string
	APIKey    string
	Transport http.RoundTripper
	// RetryFor is how long after its first failure a request is still repeated.
	// Every node is tried once in any case.
	RetryFor time.Duration
	// NewError turns a refusal into the error that Do returns.
	NewError func(Refusal) error

	// preferred is the index of the URL that answered last, or of the one after
	// that which a request gave up on.
	preferred atomic.Int64
}

// Repeat says what sending a request twice does.
type Repeat int

// The kinds of request.
const (
	ReadOnly   Repeat = iota
	Idempotent        // a write that comes to the same
	Keyed             // a write that the server recognises by its Idempotency-Key
	AtMostOnce        // a write that is repeated only if it certainly had no effect
)

// Request is what Do sends.
type Request struct {
	// Bulk marks one of the many requests of a transfer. They compete for a rate
	// limit, so a 429 does not count against RetryFor.
	Bulk   bool
	Method string
	// Target is the path, escaped, with its query.
	Target string
	Repeat Repeat
	Key    string
	// Body returns the content from its start, and its length or -1.
	Body        func() (io.Reader, int64)
	ContentType string
	Header      http.Header
	// Spent, if set, reports that Body cannot give the content again.
	Spent func() bool
	// Consume, if set, reads the body of a success as it arrives. The request is
	// repeated after any error of its but a LocalError or a BrokenOff.
	Consume func(body io.Reader, size int64) error
	// IdleTimeout replaces firstIdleTimeout, unless it is 0.
	IdleTimeout time.Duration
	// Quiet is how long a body that is being consumed may pause.
	Quiet time.Duration
	// Wait is how long the server may hold the request before it answers.
	Wait time.Duration
	// Status, if set, receives the status of a success.
	Status *int
	// Uncertain, if set, is true once any attempt at the write may have been applied. Do reads
	// it, and sets it, so that another request can carry on where this one ended.
	Uncertain *bool
	// GoneIsDone makes a 404 a success, if an earlier attempt may have caused it.
	GoneIsDone bool
}

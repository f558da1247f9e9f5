package call

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// Values of Roost-Rate-Limited-Reason.
const (
	reasonKey      = "key-rate"
	reasonOverall  = "global-rate"
	reasonInflight = "inflight-bytes"
	ReasonStreams  = "streams"
)

// LimitRate counts one request. It comes after authentication, so that callers without a key cannot use up the
// limit that callers with keys share. A caller without a key is known by its address.
func (c *Call) LimitRate() error {
	if c.limiter == nil || c.Route.Path == "/metrics" || strings.HasPrefix(c.Route.Path, "/health/") {
		return nil
	}
	who, limiter := c.Caller.ID, c.limiter
	if who == "" {
		who = c.clientAddr().String()
		if c.RootKey != nil && !c.isSigned() {
			limiter = c.unauthenticated
		}
	}
	v := limiter.Take(who, time.Now())
	header := c.W.Header()
	header.Set("RateLimit-Limit", strconv.Itoa(v.Limit))
	header.Set("RateLimit-Remaining", strconv.Itoa(v.Remaining))
	header.Set("RateLimit-Reset", strconv.Itoa(wholeSeconds(v.Full)))
	switch {
	case v.Allowed:
		return nil
	case v.Overall:
		return c.TooMany(reasonOverall, v.Retry, "this node is taking as many requests as it may")
	}
	return c.TooMany(reasonKey, v.Retry, "this caller has sent too many requests to this node")
}

// TooMany returns a 429, and sets the header that gives its reason.
func (c *Call) TooMany(reason string, retry time.Duration, message string) error {
	c.W.Header().Set("Roost-Rate-Limited-Reason", reason)
	f := rateLimited.With(message + "; retry after the time in Retry-After")
	f.extra.RetryAfter = max(1, wholeSeconds(retry))
	return f
}

func wholeSeconds(d time.Duration) int { return int(math.Ceil(d.Seconds())) }

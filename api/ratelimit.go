package api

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
	reasonStreams  = "streams"
)

// limitRate comes after authentication, so that strangers cannot use up what
// callers with keys share. A caller without a key is known by its address.
func (c *call) limitRate() error {
	if c.limiter == nil || c.route.path == "/metrics" || strings.HasPrefix(c.route.path, "/health/") {
		return nil
	}
	who, limiter := c.caller.id, c.limiter
	if who == "" {
		who = c.clientAddr().String()
		if c.RootKey != "" && !c.isSigned() {
			limiter = c.strangers
		}
	}
	v := limiter.Take(who, time.Now())
	header := c.w.Header()
	header.Set("RateLimit-Limit", strconv.Itoa(v.Limit))
	header.Set("RateLimit-Remaining", strconv.Itoa(v.Remaining))
	header.Set("RateLimit-Reset", strconv.Itoa(wholeSeconds(v.Full)))
	switch {
	case v.Allowed:
		return nil
	case v.Overall:
		return c.tooMany(reasonOverall, v.Retry, "this node is taking as many requests as it may")
	}
	return c.tooMany(reasonKey, v.Retry, "this caller has sent too many requests to this node")
}

func (c *call) tooMany(reason string, retry time.Duration, message string) error {
	c.w.Header().Set("Roost-Rate-Limited-Reason", reason)
	f := rateLimited.with(message + "; retry after the time in Retry-After")
	f.extra.RetryAfter = max(1, wholeSeconds(retry))
	return f
}

func wholeSeconds(d time.Duration) int { return int(math.Ceil(d.Seconds())) }

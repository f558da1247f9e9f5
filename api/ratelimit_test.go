package api_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/api"
)

// onlyOne is a rate that allows one request in the time of a test.
const onlyOne = 0.001

func (r *response) limitedBy(reason string) {
	r.t.Helper()
	r.fails(429, "rate_limited").hasHeader("Roost-Rate-Limited-Reason", reason).
		hasHeader("RateLimit-Limit", "1").hasHeader("RateLimit-Remaining", "0").hasHeader("RateLimit-Reset", r.header.Get("Retry-After"))
	wait, err := strconv.Atoi(r.header.Get("Retry-After"))
	if err != nil || wait < 900 || wait > 1000 {
		r.errorf("Retry-After is %d, want nearly 1000", wait)
	}
	r.has(`{"retryAfter":%d}`, wait)
}

func TestRateLimitByKey(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	_, first := l.newKey(readAll)
	_, second := l.newKey(readAll)
	n := l.reconfigured(func(c *api.Config) { c.KeyRateLimit = onlyOne })
	for _, key := range []string{first, second, rootSecret} {
		n.get(whoami, bearer(key)).is(200).
			hasHeader("RateLimit-Limit", "1").hasHeader("RateLimit-Remaining", "0").hasHeader("RateLimit-Reset", "1000")
		n.get(whoami, bearer(key)).limitedBy("key-rate")
		n.put(chat, budgetOnly, bearer(key)).limitedBy("key-rate")
	}
	l.root.get(chat).is(404).hasHeader("RateLimit-Limit", "")
}

func TestRateLimitOverall(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	_, key := l.newKey(readAll)
	n := l.reconfigured(func(c *api.Config) { c.RateLimit = onlyOne })
	signed := l.root.uploadURL("s1", "x")
	// None of these spends the one request.
	n.get("/api/version").is(200)
	n.put(strings.TrimPrefix(signed, l.root.web.URL)+"0", "x").limitedBy("global-rate")
	n.get(whoami, bearer("wrong")).is(401)
	n.get("/health/live").is(200)

	n.get(whoami, bearer(key)).is(200)
	n.get(chat, bearer(rootSecret)).limitedBy("global-rate")
	n.get("/api/version").limitedBy("global-rate")
	for _, exempt := range []string{"/health/live", "/health/ready", "/metrics"} {
		n.get(exempt).is(200).hasHeader("RateLimit-Limit", "")
	}
}

func TestRateLimitRefills(t *testing.T) {
	t.Parallel()
	n := openNode(t, func(s *settings) { s.api.RateLimit = 2 })
	n.get("/api/version").is(200).hasHeader("RateLimit-Limit", "2").hasHeader("RateLimit-Remaining", "1")
	n.await("/api/version", 429)
	n.await("/api/version", 200)
}

func TestFullBudgetGivesItsReason(t *testing.T) {
	t.Parallel()
	n := startNode(t, smallBudget)
	n.holdBudget(budgetSize)
	n.open("PUT", chat, contentLength(budgetSize)).response().
		hasHeader("Roost-Rate-Limited-Reason", "inflight-bytes").has(`{"error":"rate_limited","retryAfter":1}`)
}

// Package ratelimit keeps a token bucket for each caller, and one for them all.
package ratelimit

import (
	"maps"
	"math"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// sweepInterval is how often the buckets of idle callers are dropped.
const sweepInterval = 10 * time.Second

// Limiter admits requests. Each bucket holds one second's worth.
type Limiter struct {
	perCaller float64

	mu      sync.Mutex
	overall *rate.Limiter
	callers map[string]*rate.Limiter
	swept   time.Time
	latest  time.Time
}

// New takes requests a second, where 0 is no limit. It returns nil if there is none.
func New(overall, perCaller float64) *Limiter {
	if overall == 0 && perCaller == 0 {
		return nil
	}
	return &Limiter{perCaller: perCaller, overall: newBucket(overall), callers: map[string]*rate.Limiter{}}
}

func newBucket(perSecond float64) *rate.Limiter {
	if perSecond == 0 {
		return nil
	}
	return rate.NewLimiter(rate.Limit(perSecond), int(math.Ceil(perSecond)))
}

// Verdict describes the bucket that refused a request, or else the emptier one.
type Verdict struct {
	Allowed bool
	// Overall says that the bucket is everyone's, not the caller's own.
	Overall          bool
	Limit, Remaining int
	// Full is the time until the bucket is full, and Retry until it has a request's worth.
	Full, Retry time.Duration
}

// Take spends one request from both buckets, or from neither, so that a caller
// who is over its own limit takes nothing from the others.
func (l *Limiter) Take(caller string, now time.Time) Verdict {
	l.mu.Lock()
	defer l.mu.Unlock()
	// Callers read the clock before they get the lock. A bucket that is set back
	// would be refilled for the same time twice.
	if now.Before(l.latest) {
		now = l.latest
	}
	l.latest = now
	own := l.bucketOf(caller, now)
	tighter := own
	if own == nil || l.overall != nil && own.TokensAt(now) >= 1 && l.overall.TokensAt(now) < own.TokensAt(now) {
		tighter = l.overall
	}

	v := Verdict{Allowed: tighter.TokensAt(now) >= 1, Overall: tighter == l.overall, Limit: tighter.Burst()}
	for _, bucket := range []*rate.Limiter{own, l.overall} {
		if v.Allowed && bucket != nil {
			bucket.AllowN(now, 1)
		}
	}
	tokens := tighter.TokensAt(now)
	until := func(wanted int) time.Duration {
		return time.Duration(max(0, float64(wanted)-tokens) / float64(tighter.Limit()) * float64(time.Second))
	}
	v.Remaining, v.Full, v.Retry = int(tokens), until(v.Limit), until(1)
	return v
}

func (l *Limiter) bucketOf(caller string, now time.Time) *rate.Limiter {
	if l.perCaller == 0 {
		return nil
	}
	if now.Sub(l.swept) > sweepInterval {
		maps.DeleteFunc(l.callers, func(_ string, b *rate.Limiter) bool { return b.TokensAt(now) >= float64(b.Burst()) })
		l.swept = now
	}
	if l.callers[caller] == nil {
		l.callers[caller] = newBucket(l.perCaller)
	}
	return l.callers[caller]
}

package ratelimit

import (
	"testing"
	"time"
)

func TestACallerOverItsLimitTakesNothingFromTheOthers(t *testing.T) {
	l, now := New(3, 2), time.Unix(1000, 0)
	for i, step := range []struct {
		caller string
		after  time.Duration
		want   Verdict
	}{
		{"a", 0, Verdict{Allowed: true, Limit: 2, Remaining: 1, Full: 500 * time.Millisecond}},
		{"a", 0, Verdict{Allowed: true, Limit: 2, Full: time.Second, Retry: 500 * time.Millisecond}},
		{"a", 0, Verdict{Limit: 2, Full: time.Second, Retry: 500 * time.Millisecond}},
		{"b", 0, Verdict{Allowed: true, Overall: true, Limit: 3, Full: time.Second, Retry: time.Second / 3}},
		{"b", 0, Verdict{Overall: true, Limit: 3, Full: time.Second, Retry: time.Second / 3}},
		{"a", time.Minute, Verdict{Allowed: true, Limit: 2, Remaining: 1, Full: 500 * time.Millisecond}},
	} {
		now = now.Add(step.after)
		if got := l.Take(step.caller, now); got != step.want {
			t.Errorf("step %d: got %+v, want %+v", i, got, step.want)
		}
	}
	if len(l.callers) != 1 {
		t.Errorf("%d buckets are kept, for one active caller", len(l.callers))
	}
}

func TestEitherLimitWorksAlone(t *testing.T) {
	now := time.Unix(1000, 0)
	for _, test := range []struct {
		l            *Limiter
		otherAllowed bool
	}{{New(0.5, 0), false}, {New(0, 0.5), true}} {
		first, second, other := test.l.Take("a", now), test.l.Take("a", now), test.l.Take("b", now)
		if !first.Allowed || second.Allowed || second.Retry != 2*time.Second || other.Allowed != test.otherAllowed {
			t.Errorf("%+v, then %+v, and another %+v", first, second, other)
		}
	}
	if New(0, 0) != nil {
		t.Error("there is a limiter without limits")
	}
}

func TestTimesOutOfOrderRefillNothingTwice(t *testing.T) {
	l, early := New(10, 10), time.Unix(1000, 0)
	allowed := 0
	for range 50 {
		for _, now := range []time.Time{early.Add(500 * time.Millisecond), early} {
			if l.Take("a", now).Allowed {
				allowed++
			}
		}
	}
	if allowed != 10 {
		t.Errorf("%d requests passed a bucket of 10", allowed)
	}
}

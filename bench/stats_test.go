package main

import (
	"math"
	"slices"
	"testing"
	"time"
)

func TestQuantile(t *testing.T) {
	for _, c := range []struct {
		sorted  []float64
		q, want float64
	}{
		{[]float64{7}, 0.99, 7},
		{[]float64{1, 2, 90}, 0.5, 2},
		{[]float64{1, 2, 4, 90}, 0.5, 3},
		{[]float64{0, 100}, 0.99, 99},
		{[]float64{1, 2, 90}, 1, 90},
	} {
		if got := quantile(c.sorted, c.q); math.Abs(got-c.want) > 1e-9 {
			t.Errorf("quantile(%v, %v) = %v, want %v", c.sorted, c.q, got, c.want)
		}
	}
}

func TestSummaryKeepsTheOrderOfRounds(t *testing.T) {
	s := summary{}.with(1234567).with(0.5).with(42.26)
	if got, want := s.String(), "42.3 (0.50-1,234,567)"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if !slices.Equal(s.Values, []float64{1234567, 0.5, 42.26}) {
		t.Errorf("values %v", s.Values)
	}
}

func TestLongestGapSpansClientsAndIgnoresTheWarmup(t *testing.T) {
	var calls []span
	for _, end := range []time.Duration{0, 500, 510, 900, 505, 700, 905} {
		calls = append(calls, span{to: end})
	}
	if got := longestGap(calls, 507); got != 200 {
		t.Errorf("got %d, want 200", got)
	}
}

func TestJudge(t *testing.T) {
	r := results{}
	for _, own := range []float64{125, 100, 300} {
		r.add("append64", rookerySystem, sample{rate: own, p99: 11})
		r.add("append64", etcdSystem, sample{rate: 100, p99: 10})
	}
	v := judge(r)
	if len(v) != 2 {
		t.Fatalf("want verdicts only on what was measured, got %+v", v)
	}
	if v[0].Ratio != 1.25 || !v[0].Required.Met || v[0].Goal.Met || v[0].ByRound.Max != 3 {
		t.Errorf("the rate: %+v", v[0])
	}
	if v[1].Required.Met || v[1].Goal.String() != "-" {
		t.Errorf("a p99 that is worse: %+v", v[1])
	}
}

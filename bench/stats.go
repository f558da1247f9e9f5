package main

import (
	"math"
	"slices"
	"strconv"
	"time"
)

// metric names a figure in the JSON results. The unit of work is a message, a read
// or a pushed MiB.
type metric string

const (
	rate      metric = "per_second"
	p50       metric = "p50_ms"
	p99       metric = "p99_ms"
	gap       metric = "gap_ms"
	idleCPU   metric = "idle_cpu_percent"
	ackedRate metric = "acknowledged_per_second"
	// These are for each unit of work; serverCPU and diskBytes sum over the nodes.
	serverCPU     metric = "server_cpu_us"
	busiestCPU    metric = "busiest_node_cpu_us"
	clientCPU     metric = "client_cpu_us"
	diskBytes     metric = "disk_bytes"
	deviceWritten metric = "device_bytes"
)

// sample is the figures of one trial.
type sample map[metric]float64

// summary is one figure over all rounds.
type summary struct {
	Median float64   `json:"median"`
	Min    float64   `json:"min"`
	Max    float64   `json:"max"`
	Values []float64 `json:"values"`
}

func summarize(values ...float64) summary {
	sorted := slices.Sorted(slices.Values(values))
	return summary{Median: quantile(sorted, 0.5), Min: sorted[0], Max: sorted[len(sorted)-1], Values: values}
}

func (s summary) with(value float64) summary {
	return summarize(append(slices.Clip(s.Values), value)...)
}

func (s summary) String() string {
	switch len(s.Values) {
	case 0:
		return "-"
	case 1:
		return number(s.Median)
	}
	return number(s.Median) + " (" + number(s.Min) + "-" + number(s.Max) + ")"
}

// quantile interpolates between the two nearest of some sorted values.
func quantile(sorted []float64, q float64) float64 {
	whole, part := math.Modf(q * float64(len(sorted)-1))
	low := int(whole)
	return sorted[low] + part*(sorted[min(low+1, len(sorted)-1)]-sorted[low])
}

func millis(d time.Duration) float64 { return d.Seconds() * 1000 }

func sortedMillis(calls []span) []float64 {
	values := make([]float64, len(calls))
	for i, call := range calls {
		values[i] = millis(call.length())
	}
	slices.Sort(values)
	return values
}

// longestGap is the longest time between two acknowledgements, of those that end after since.
func longestGap(calls []span, since time.Duration) (longest time.Duration) {
	ends := make([]time.Duration, len(calls))
	for i, call := range calls {
		ends[i] = call.to
	}
	slices.Sort(ends)
	for i := 1; i < len(ends); i++ {
		if ends[i] > since {
			longest = max(longest, ends[i]-ends[i-1])
		}
	}
	return longest
}

// number shows about three digits, and all whole ones.
func number(v float64) string {
	switch {
	case v < 10:
		return strconv.FormatFloat(v, 'f', 2, 64)
	case v < 100:
		return strconv.FormatFloat(v, 'f', 1, 64)
	}
	digits := strconv.FormatFloat(v, 'f', 0, 64)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

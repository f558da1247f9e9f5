package e2e

import (
	"slices"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// BenchmarkWriteGap measures the longest pause in acknowledgements that clients
// on the followers see while the leader goes away. Any error fails it.
func BenchmarkWriteGap(b *testing.B) {
	for _, way := range []struct {
		name       string
		end, renew func(*tc.Node)
	}{
		{"nothing", func(*tc.Node) {}, func(*tc.Node) {}},
		{"kill", (*tc.Node).Kill, (*tc.Node).Start},
		{"sigterm", (*tc.Node).Stop, (*tc.Node).Start},
		{"silence", (*tc.Node).Pause, (*tc.Node).Resume},
	} {
		b.Run(way.name, func(b *testing.B) {
			c := tc.Start(b, tc.Options{})
			var gaps []time.Duration
			for b.Loop() {
				leader, followers := c.Roles()
				load := c.LoadWith(8, 0, followers...)
				load.Await(500)
				load.TakeGap()
				way.end(leader)
				load.Await(500)
				gaps = append(gaps, load.TakeGap())
				load.StopClean()
				way.renew(leader)
				c.AwaitReady()
			}
			c.Check()
			slices.Sort(gaps)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(gaps[len(gaps)/2].Seconds()*1000, "median-ms")
			b.ReportMetric(gaps[len(gaps)-1].Seconds()*1000, "max-ms")
		})
	}
}

// BenchmarkFullLoad saturates a cluster for five minutes, and fails on an election.
func BenchmarkFullLoad(b *testing.B) {
	const span = 5 * time.Minute
	for b.Loop() {
		c := tc.Start(b, tc.Options{})
		unmoved := stillLeads(c.Leader())
		load := c.LoadWith(85, 0)
		time.Sleep(span)
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(float64(load.Acks())/span.Seconds(), "appends/s")
		b.ReportMetric(load.TakeGap().Seconds()*1000, "longest-gap-ms")
		load.StopClean()
		must(b, unmoved())
		c.Check()
	}
}

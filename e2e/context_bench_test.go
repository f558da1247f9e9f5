package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// timeAppends appends one message after another while more says so, and returns
// the latencies in order of size.
func timeAppends(n *tc.Node, more func(done int) bool) (latencies []time.Duration) {
	for more(len(latencies)) {
		start := time.Now()
		n.MustAppend(1)
		latencies = append(latencies, time.Since(start))
	}
	slices.Sort(latencies)
	return latencies
}

func aThousandTimes(done int) bool { return done < 1000 }

func reportSlowdown(b *testing.B, alone, beside []time.Duration) {
	b.Helper()
	b.ReportMetric(0, "ns/op")
	for name, percent := range map[string]int{"p50": 50, "p99": 99, "max": 100} {
		at := func(sorted []time.Duration) float64 { return sorted[(len(sorted)-1)*percent/100].Seconds() * 1000 }
		b.ReportMetric(at(alone), name+"-alone-ms")
		b.ReportMetric(at(beside), name+"-ms")
		b.ReportMetric(at(beside)/at(alone), name+"-ratio")
	}
}

// BenchmarkAppendBesideSubscribers compares the latency of appends to a context
// with and without 1,000 subscribers, one of which never reads.
func BenchmarkAppendBesideSubscribers(b *testing.B) {
	for b.Loop() {
		c := tc.Start(b, tc.Options{})
		leader := c.Leader()
		backlog(leader, tc.Conversation)
		alone := timeAppends(leader, aThousandTimes)
		readers := crowd(b, c, tc.Conversation, leader.MustAppend(1))
		beside := timeAppends(leader, aThousandTimes)
		start := time.Now()
		awaitDelivery(b, leader.MustAppend(1), readers)
		b.ReportMetric(time.Since(start).Seconds(), "catch-up-s")
		reportSlowdown(b, alone, beside)
	}
}

// BenchmarkAppendBesideFork compares the latency of appends with and without a
// fork of 200,000 messages of another context.
func BenchmarkAppendBesideFork(b *testing.B) {
	const parent = "/v1/contexts/parent"
	for b.Loop() {
		leader := tc.Start(b, tc.Options{}).Leader()
		fill(leader, parent, 200_000, 200, "")
		alone := timeAppends(leader, aThousandTimes)
		start, forked := time.Now(), make(chan tc.Reply, 1)
		go func() { forked <- leader.Do(post, parent+"/fork", `{"id":"child"}`) }()
		beside := timeAppends(leader, func(done int) bool { return done == 0 || len(forked) == 0 })
		must(b, (<-forked).Is(http.StatusCreated))
		b.ReportMetric(time.Since(start).Seconds(), "fork-s")
		reportSlowdown(b, alone, beside)
	}
}

// BenchmarkAppendBesideSearch times a search of 100,000 messages of 1 KiB that finds nothing,
// and compares the latency of appends with and without such searches.
func BenchmarkAppendBesideSearch(b *testing.B) {
	for name, words := range map[string]string{"latin": "The Parcel left the depot today. ", "cyrillic": "Посылка уже покинула склад. "} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				leader := tc.Start(b, tc.Options{}).Leader()
				message := tc.Message("m", strings.Repeat(words, 1024/len(words)))
				for i := range 1000 {
					path := fmt.Sprint("/v1/contexts/", i)
					leader.Must(http.StatusOK, put, path, "{}")
					leader.Must(http.StatusCreated, post, path+"/messages", `{"messages":[`+strings.Repeat(message+",", 99)+message+"]}")
				}
				alone := timeAppends(leader, aThousandTimes)
				start, searched := time.Now(), make(chan bool, 1)
				go func() {
					defer close(searched)
					for range 5 {
						if reply := leader.Do(get, "/v1/search?q=parcels", ""); !strings.Contains(string(reply.Body), `{"matches":[],"next_page_token":""}`) {
							b.Errorf("the search gave %s", reply)
						}
					}
					searched <- true
				}()
				beside := timeAppends(leader, func(done int) bool { return done == 0 || len(searched) == 0 })
				b.ReportMetric(time.Since(start).Seconds()/5, "search-s")
				reportSlowdown(b, alone, beside)
			}
		})
	}
}

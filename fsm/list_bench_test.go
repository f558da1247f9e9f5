package fsm_test

import (
	"fmt"
	"hash/crc32"
	"slices"
	"testing"
	"time"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

func scatteredID(i int) string {
	return fmt.Sprintf("%08x-%d", crc32.ChecksumIEEE(fmt.Append(nil, i)), i)
}

// createContexts gives each hundredth of the first 100,000 to the user ann.
func createContexts(d *driver, from, to int) {
	for first := from; first < to; first += 500 {
		var commands [][]byte
		for i := first; i < first+500; i++ {
			user := fmt.Sprint("user", i/10)
			if i < 100_000 && i%100 == 0 {
				user = "ann"
			}
			policy := window.Policy{Strategy: window.Manual, Budget: 1000}
			commands = append(commands, fsm.Encode(fsm.PutContext{ID: scatteredID(i), Policy: policy, Metadata: fmt.Appendf(nil, `{"user":%q}`, user)}, nil))
		}
		d.now += 100
		d.commit(d.batch(commands...))
		d.log = make([]fsm.Entry, len(d.log))
	}
	check(d.tb, d.store.Flush())
}

// BenchmarkUsersFirstPage compares the first page, by time, of a user with 1,000 contexts
// among 1,000,000 with that among 100,000.
func BenchmarkUsersFirstPage(b *testing.B) {
	for b.Loop() {
		drivers := [2]*driver{newDriver(b), newDriver(b)}
		createContexts(drivers[0], 0, 100_000)
		createContexts(drivers[1], 0, 1_000_000)
		var times [2][]float64
		for i := range 402 {
			start := time.Now()
			drivers[i%2].expect("contexts --where=user:ann --recent", "[")
			times[i%2] = append(times[i%2], time.Since(start).Seconds()*1000)
		}
		slices.Sort(times[0])
		slices.Sort(times[1])
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(times[1][100], "ms")
		b.ReportMetric(times[1][100]/times[0][100], "ratio")
	}
}

// BenchmarkListingCostOfAppends compares appends that each move their context in the list by
// time with the same appends in format 1, which has no such list.
func BenchmarkListingCostOfAppends(b *testing.B) {
	const contexts = 20_000
	message := []fsm.NewMessage{{Body: fmt.Appendf(nil, `{"text":"%1000s"}`, "")}}
	for b.Loop() {
		var took [2]time.Duration
		drivers := [2]*driver{newDriverAt(b, 1), newDriverAt(b, 2)}
		for _, d := range drivers {
			createContexts(d, 0, contexts)
		}
		for first := 0; first < 10*contexts; first += 50 {
			var commands [][]byte
			for i := first; i < first+50; i++ {
				commands = append(commands, fsm.Encode(fsm.Append{ID: scatteredID(i % contexts), Messages: message}, nil))
			}
			for i, d := range drivers {
				d.now += 20
				start := time.Now()
				d.commit(d.batch(commands...))
				took[i] += time.Since(start)
			}
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(float64((took[1]-took[0]).Microseconds())/(10*contexts), "µs-more/append")
	}
}

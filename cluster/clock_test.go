package cluster

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/rookery-store/rookery/fsm"
)

const year = 365 * 24 * time.Hour

func TestOneWrongClockDeletesNothingAndFreezesNothing(t *testing.T) {
	t.Parallel()
	offsets := map[*Node]*atomic.Int64{}
	nodes := startThree(t, func(n *Node) {
		offset := new(atomic.Int64)
		offsets[n] = offset
		n.cfg.Now = func() time.Time { return time.Now().Add(time.Duration(offset.Load())) }
	})
	leader := nodes[0]
	permanent := create
	permanent.TTL = fsm.Millis((90 * 24 * time.Hour).Milliseconds())
	submit(t, leader, permanent)

	write := func(offset time.Duration) {
		t.Helper()
		offsets[leader].Store(int64(offset))
		before := time.Now().Add(-2 * clockTolerance)
		must(t, leader.tick(t.Context()))
		submit(t, leader, appendOne)
		if stored := leader.storedTime(); stored.After(time.Now().Add(clockTolerance)) || leader.Now().Before(before) {
			t.Fatalf("with the leader's clock off by %s, the stored time is %s and the next stamp %s", offset, stored, leader.Now())
		}
	}
	for _, offset := range []time.Duration{year, 0, -year} {
		write(offset)
	}

	t.Log("a clock that stays wrong, also with a voter down")
	must(t, nodes[2].Close())
	for _, offset := range []time.Duration{year, -year} {
		write(offset)
		for _, voter := range leader.voters() {
			leader.readClock(voter.Address)
		}
		write(offset)
	}
}

func TestMedian(t *testing.T) {
	at := func(hours ...int) (times []time.Time) {
		for _, h := range hours {
			times = append(times, time.Unix(0, 0).Add(time.Duration(h)*time.Hour))
		}
		return times
	}
	for _, test := range []struct {
		clocks       []int
		stored, want int
	}{
		{[]int{900, 100, 101}, 99, 101},
		{[]int{100, 1, 101}, 99, 100},
		{[]int{900, 100}, 99, 100},
		{[]int{1, 100}, 101, 100},
		{[]int{900, 100}, 0, 100},
		{[]int{900, 900, 100, 100, 1}, 900, 100},
	} {
		if got := median(at(test.clocks...), at(test.stored)[0]); !got.Equal(at(test.want)[0]) {
			t.Errorf("%+v: %s", test, got)
		}
	}
}

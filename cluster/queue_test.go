package cluster

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestGathering(t *testing.T) {
	const ms = time.Millisecond
	for name, test := range map[string]struct {
		expected int
		// count commands of a size arrive, the first after pause and each other one pause later.
		count, size int
		pause       time.Duration
		wantBatch   int
		wantWait    time.Duration
	}{
		"a lone client does not wait":        {1, 2, 1, ms, 1, ms},
		"busy clients share a batch":         {3, 4, 1, ms, 3, 3 * ms},
		"clients that left are given up":     {9, 2, 1, ms, 2, maxBatchWait},
		"a latecomer goes at once":           {9, 2, 1, 2 * maxBatchWait, 1, 2 * maxBatchWait},
		"a batch's worth of bytes is enough": {9, 3, maxBatchBytes / 2, ms, 2, 2 * ms},
		"so is a batch's worth of commands":  {2 * maxBatchCommands, maxBatchCommands + 1, 1, time.Microsecond, maxBatchCommands, maxBatchCommands * time.Microsecond},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				n := &Node{ctx: t.Context(), proposals: queue{enough: make(chan struct{}, 1)}}
				signal(n.proposals.enough) // as an earlier wait may leave it
				defer n.running.Wait()
				n.running.Go(func() {
					for range test.count {
						time.Sleep(test.pause)
						n.proposals.push(&proposal{weight: test.size})
					}
				})
				start := time.Now()
				l := batcher{node: n, maxCommands: maxBatchCommands, expected: test.expected, waitUntil: start.Add(maxBatchWait)}
				if !l.fill() || len(l.batch) != test.wantBatch || time.Since(start) != test.wantWait {
					t.Errorf("%d commands after %v, want %d after %v", len(l.batch), time.Since(start), test.wantBatch, test.wantWait)
				}
			})
		})
	}
}

func TestBatchesAreBoundedAndKeepTheirOrder(t *testing.T) {
	var q queue
	var pushed, taken []*proposal
	for _, size := range slices.Concat([]int{maxBatchBytes - 1, 1, 2 * maxBatchBytes}, slices.Repeat([]int{1}, maxBatchCommands+1)) {
		pushed = append(pushed, &proposal{weight: size})
		q.push(pushed[len(pushed)-1])
	}
	for _, want := range []int{2, 1, maxBatchCommands, 1} {
		// A batch that no leader took is topped up again.
		batch := q.topUp(q.topUp(nil, maxBatchCommands), maxBatchCommands)
		taken = append(taken, batch...)
		if len(batch) != want {
			t.Errorf("a batch of %d, want %d", len(batch), want)
		}
	}
	if !slices.Equal(taken, pushed) || q.len() != 0 || q.bytes != 0 {
		t.Errorf("took %d of %d, or out of order; %d bytes are left", len(taken), len(pushed), q.bytes)
	}
}

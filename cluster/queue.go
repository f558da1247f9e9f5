package cluster

import (
	"context"
	"sync"
	"time"
)

// queue holds the proposals that wait for the next batch. Any goroutine may push,
// and one takes.
type queue struct {
	mu      sync.Mutex
	waiting []*proposal
	bytes   int
	// wanted is the length at which to signal enough, or 0.
	wanted int
	enough chan struct{}
}

func (q *queue) push(p *proposal) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting, q.bytes = append(q.waiting, p), q.bytes+p.weight
	if q.wanted > 0 && q.has(q.wanted) {
		q.wanted = 0
		signal(q.enough)
	}
}

// pushFront puts proposals back at the front. Only the batcher calls it, so it signals
// nobody.
func (q *queue) pushFront(proposals []*proposal) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, p := range proposals {
		q.bytes += p.weight
	}
	q.waiting = append(proposals, q.waiting...)
}

func (q *queue) has(count int) bool {
	return len(q.waiting) >= min(count, maxBatchCommands) || q.bytes >= maxBatchBytes
}

func (q *queue) len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.waiting)
}

// await returns when the queue has count proposals or a batch's worth, or at timeout, which may be nil.
func (q *queue) await(ctx context.Context, count int, timeout <-chan time.Time) {
	for {
		q.mu.Lock()
		q.wanted = count
		if q.has(count) {
			q.wanted = 0
			q.mu.Unlock()
			return
		}
		q.mu.Unlock()
		select {
		case <-q.enough: // which may be left from an earlier call
		case <-timeout:
			return
		case <-ctx.Done():
			return
		}
	}
}

// topUp moves proposals to a batch until that is full.
func (q *queue) topUp(batch []*proposal, most int) []*proposal {
	size := 0
	for _, p := range batch {
		size += p.weight
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.waiting) > 0 && size < maxBatchBytes && len(batch) < most {
		p := q.waiting[0]
		q.waiting[0], q.waiting, q.bytes = nil, q.waiting[1:], q.bytes-p.weight
		batch, size = append(batch, p), size+p.weight
	}
	return batch
}

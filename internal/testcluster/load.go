package testcluster

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"
)

// longestLoad ends a load that its test forgot.
const longestLoad = 10 * time.Minute

// Load is clients that each append, one message after another, to one node.
type Load struct {
	c       *Cluster
	stop    context.CancelFunc
	clients sync.WaitGroup

	mu       sync.Mutex
	acks     int
	lastAck  time.Time
	gap      time.Duration
	failures []Reply
}

// Load starts a steady load on the given nodes, or on all.
func (c *Cluster) Load(nodes ...*Node) *Load {
	c.tb.Helper()
	return c.LoadWith(3, 10*time.Millisecond, nodes...)
}

// LoadWith starts a number of clients on each node, with a pause between appends.
func (c *Cluster) LoadWith(clients int, pause time.Duration, nodes ...*Node) *Load {
	c.tb.Helper()
	ctx, stop := context.WithTimeout(context.Background(), longestLoad)
	l := &Load{c: c, stop: stop}
	c.tb.Cleanup(func() { l.Stop() })
	for _, n := range c.orAll(nodes) {
		for range clients {
			l.clients.Go(func() { l.client(ctx, n, pause) })
		}
	}
	l.Await(20)
	return l
}

func (l *Load) client(ctx context.Context, n *Node, pause time.Duration) {
	for ctx.Err() == nil {
		r := n.Append()
		l.note(r)
		if r.Status != http.StatusCreated {
			time.Sleep(50 * time.Millisecond)
		}
		time.Sleep(pause)
	}
}

func (l *Load) note(r Reply) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if r.Status != http.StatusCreated {
		l.failures = append(l.failures, r)
		return
	}
	l.acks++
	if l.acks > 1 {
		l.gap = max(l.gap, time.Since(l.lastAck))
	}
	l.lastAck = time.Now()
}

// Acks returns the number of appends acknowledged so far.
func (l *Load) Acks() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.acks
}

// TakeGap returns the longest time between two acknowledgements since it was last called.
func (l *Load) TakeGap() time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	gap := l.gap
	l.gap = 0
	return gap
}

// Await waits for a number of further acknowledgements.
func (l *Load) Await(more int) {
	l.c.tb.Helper()
	want := l.Acks() + more
	Eventually(l.c.tb, "appends to be acknowledged", func() error { return Want(l.Acks() >= want, fmt.Sprint(l.Acks(), " of ", want)) })
}

// Stop ends the load, and returns the appends that failed.
func (l *Load) Stop() []Reply {
	l.stop()
	l.clients.Wait()
	return l.failures
}

// StopClean ends a load that must have gone on working, and without one error.
func (l *Load) StopClean() {
	l.c.tb.Helper()
	l.Await(20)
	if failures := l.Stop(); len(failures) > 0 {
		l.c.tb.Fatalf("%d appends failed, the first with: %s", len(failures), failures[0])
	}
}

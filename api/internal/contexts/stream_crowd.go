package contexts

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/time/rate"
)

const (
	// More than smallCrowd streams of one context share crowdPages a second. Each append is
	// work for all of them, and they would otherwise take the processor from the next.
	smallCrowd = 32
	crowdPages = 250
)

// crowd is the streams of one context on this node.
type crowd struct {
	size  atomic.Int64
	turns *rate.Limiter
}

type crowds struct {
	mu   sync.Mutex
	byID map[string]*crowd
}

func (cs *crowds) join(id string) *crowd {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if cs.byID == nil {
		cs.byID = map[string]*crowd{}
	}
	if cs.byID[id] == nil {
		cs.byID[id] = &crowd{turns: rate.NewLimiter(crowdPages, crowdPages)}
	}
	cs.byID[id].size.Add(1)
	return cs.byID[id]
}

func (cs *crowds) leave(id string) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if cs.byID[id].size.Add(-1) == 0 {
		delete(cs.byID, id)
	}
}

func (c *crowd) awaitTurn(ctx context.Context) error {
	if c.size.Load() <= smallCrowd {
		return nil
	}
	return c.turns.Wait(ctx)
}

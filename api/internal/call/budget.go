package call

import (
	"context"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/rookery-store/rookery/internal/archive"
)

const (
	// Bodies up to smallRequest have a pool of their own, so that a few large
	// uploads cannot shut out ordinary appends.
	smallRequest = 64 << 10
	smallPool    = 16 << 20
	// budgetWait absorbs a burst without making its clients retry.
	budgetWait = time.Second
	// archivePool bounds the archived messages that reads hold. They may wait for a bucket, so appends have no part in it.
	archivePool = 64 << 20
	archiveWait = 5 * time.Second
)

// budget bounds the bytes of request bodies that a node holds.
type budget struct {
	small, large, archived *semaphore.Weighted
	largeSize              int64
}

func newBudget(large int64) *budget {
	return &budget{semaphore.NewWeighted(smallPool), semaphore.NewWeighted(large), semaphore.NewWeighted(archivePool), large}
}

// budgetShare is a request's share of a budget.
type budgetShare struct {
	bytes int64
	pool  *semaphore.Weighted
	taken int64
}

// reserve raises the request's share to a number of bytes.
func (c *Call) reserve(bytes int64) error {
	pool, share := c.budget.small, bytes
	if bytes > smallRequest {
		// A body larger than the pool can still be served, alone.
		pool = c.budget.large
		share = min(bytes, c.budget.largeSize)
	}
	if pool != c.held.pool {
		c.releaseBudget()
	}
	if more := share - c.held.taken; !pool.TryAcquire(more) {
		ctx, cancel := context.WithTimeout(c.Req.Context(), budgetWait)
		defer cancel()
		if pool.Acquire(ctx, more) != nil {
			c.W.Header().Set("Connection", "close")
			return c.TooMany(reasonInflight, 0, "this node is holding too many request bodies")
		}
	}
	c.held = budgetShare{bytes, pool, share}
	return nil
}

// ReserveForReply exchanges the request's share for one of a size. It waits as long as
// that takes, because a write that has been applied cannot be refused.
func (c *Call) ReserveForReply(bytes int64) error {
	c.releaseBudget()
	share := min(bytes, c.budget.largeSize)
	if err := c.budget.large.Acquire(c.Req.Context(), share); err != nil {
		return err
	}
	c.held = budgetShare{bytes, c.budget.large, share}
	return nil
}

func (c *Call) releaseBudget() {
	if c.held.pool != nil {
		c.held.pool.Release(c.held.taken)
	}
	c.held = budgetShare{}
}

// ReserveAtLeast is for a request whose need rises and falls. It takes whole
// multiples of smallRequest, so that it seldom has to ask.
func (c *Call) ReserveAtLeast(bytes int64) error {
	if bytes <= c.held.bytes {
		return nil
	}
	return c.reserve((bytes + smallRequest - 1) / smallRequest * smallRequest)
}

// holdArchived exchanges the request's share of archivePool.
func (c *Call) holdArchived(bytes int64) error {
	c.releaseArchived()
	ctx, cancel := context.WithTimeout(c.Req.Context(), archiveWait)
	defer cancel()
	share := min(bytes, archivePool)
	if c.budget.archived.Acquire(ctx, share) != nil {
		return archive.ErrRetry
	}
	c.heldArchived = share
	return nil
}

func (c *Call) releaseArchived() {
	if c.heldArchived > 0 {
		c.budget.archived.Release(c.heldArchived)
		c.heldArchived = 0
	}
}

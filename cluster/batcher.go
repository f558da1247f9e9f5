package cluster

import (
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/wait"
)

// BatchID names a batch. Each process draws its own session.
type BatchID struct{ Session, Number uint64 }

// LastBatch returns the batch of the latest Submit to have succeeded, or a later
// one. There must have been one.
func (n *Node) LastBatch() BatchID { return *n.lastBatch.Load() }

// batcher sends this node's commands to the leader, one batch at a time, under a session
// of its own. Commands that arrive while a batch is in flight go into the next one, and
// so share one forwarding call and one sync.
type batcher struct {
	node    *Node
	session uint64
	number  uint64
	batch   []*proposal
	// maxCommands is how many commands the next batch may have.
	maxCommands int
	// expected is how many commands were in flight or waiting when the last batch
	// was answered, and waitUntil is how long to wait for as many again.
	expected  int
	waitUntil time.Time
}

func (n *Node) newBatcher() *batcher {
	return &batcher{node: n, session: rand.Uint64() | 1, maxCommands: maxBatchCommands}
}

func (b *batcher) run() {
	for b.fill() {
		lt := b.node.leaderTerm.Load()
		if lt.noLeader() {
			wait.For(lt.ctx, 100*time.Millisecond)
			continue
		}
		b.batch = slices.DeleteFunc(b.batch, func(p *proposal) bool { return !p.state.CompareAndSwap(waiting, sent) })
		if len(b.batch) == 0 || b.deliver(lt) {
			clear(b.batch)
			b.batch = b.batch[:0]
			continue
		}
		for _, p := range b.batch {
			p.state.CompareAndSwap(sent, waiting)
		}
		wait.For(lt.ctx, retryPause)
	}
}

// fill moves queued commands into the batch, and waits if there are none. It returns
// false once the node stops.
//
// A sync costs as much as dozens of commands, and busy clients that have just been
// answered are about to send again. So it waits for them, though for no longer than
// the last batch took. A lone client never waits.
func (b *batcher) fill() bool {
	n := b.node
	b.batch = slices.DeleteFunc(b.batch, (*proposal).isAbandoned)
	if left := time.Until(b.waitUntil); b.expected > 1 && left > 0 {
		n.proposals.await(n.ctx, b.expected, time.After(left))
	}
	b.expected = 0
	if len(b.batch) == 0 {
		n.proposals.await(n.ctx, 1, nil)
	}
	b.batch = n.proposals.topUp(b.batch, b.maxCommands)
	return n.ctx.Err() == nil
}

// deliver sends the batch, and returns false if it certainly reached no log. Once it may
// have reached one, deliver sends the same bytes to each new leader until one answers or
// no caller is waiting. The state machine applies a batch only once.
func (b *batcher) deliver(lt *leaderTerm) bool {
	n := b.node
	commands := make([][]byte, len(b.batch))
	for i, p := range b.batch {
		commands[i] = p.command
	}
	b.number++
	data := fsm.EncodeBatch(n.state.Format(), b.session, b.number, commands)

	start := time.Now()
	willRead := slices.ContainsFunc(b.batch, func(p *proposal) bool { return p.willRead })
	outcomes, index, err := n.sendToLeader(lt, data, willRead)
	if errors.Is(err, errNotAppended) {
		return false
	}
	for err != nil || len(outcomes) != len(b.batch) {
		wait.For(lt.ctx, retryPause)
		if n.ctx.Err() != nil || !slices.ContainsFunc(b.batch, func(p *proposal) bool { return !p.isAbandoned() }) {
			return true
		}
		lt = n.leaderTerm.Load()
		outcomes, index, err = n.sendToLeader(lt, data, willRead)
	}
	n.metrics.batchCommands.Observe(float64(len(b.batch)))
	b.expected = len(b.batch) + n.proposals.len()
	b.waitUntil = time.Now().Add(min(time.Since(start), maxBatchWait))
	n.lastBatch.Store(&BatchID{b.session, b.number})
	b.finish(outcomes, index)
	return true
}

// finish hands out the outcomes, and queues the deferred commands again. The next
// batches are then smaller, or those commands would be in the log many times over.
func (b *batcher) finish(outcomes [][]byte, index uint64) {
	var deferred []*proposal
	for i, p := range b.batch {
		if !fsm.IsDeferred(outcomes[i]) {
			p.index = index
			p.outcome <- outcomes[i]
		} else if p.state.CompareAndSwap(sent, waiting) {
			deferred = append(deferred, p)
		}
	}
	if deferred == nil {
		b.maxCommands = min(2*b.maxCommands, maxBatchCommands)
		return
	}
	b.maxCommands, b.expected = len(b.batch)-len(deferred)+1, 0
	b.node.proposals.pushFront(deferred)
}

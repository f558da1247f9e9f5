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

func (l *batcher) run() {
	for l.fill() {
		r := l.node.leaderTerm.Load()
		if r.noLeader() {
			wait.For(r.ctx, 100*time.Millisecond)
			continue
		}
		l.batch = slices.DeleteFunc(l.batch, func(p *proposal) bool { return !p.state.CompareAndSwap(waiting, sent) })
		if len(l.batch) == 0 || l.deliver(r) {
			clear(l.batch)
			l.batch = l.batch[:0]
			continue
		}
		for _, p := range l.batch {
			p.state.CompareAndSwap(sent, waiting)
		}
		wait.For(r.ctx, retryPause)
	}
}

// fill moves queued commands into the batch, and waits if there are none. It returns
// false once the node stops.
//
// A sync costs as much as dozens of commands, and busy clients that have just been
// answered are about to send again. So it waits for them, though for no longer than
// the last batch took. A lone client never waits.
func (l *batcher) fill() bool {
	n := l.node
	l.batch = slices.DeleteFunc(l.batch, (*proposal).isAbandoned)
	if left := time.Until(l.waitUntil); l.expected > 1 && left > 0 {
		n.proposals.await(n.ctx, l.expected, time.After(left))
	}
	l.expected = 0
	if len(l.batch) == 0 {
		n.proposals.await(n.ctx, 1, nil)
	}
	l.batch = n.proposals.topUp(l.batch, l.maxCommands)
	return n.ctx.Err() == nil
}

// deliver sends the batch, and returns false if it certainly reached no log. Once it may
// have reached one, deliver sends the same bytes to each new leader until one answers or
// no caller is waiting. The state machine applies a batch only once.
func (l *batcher) deliver(r *leaderTerm) bool {
	n := l.node
	commands := make([][]byte, len(l.batch))
	for i, p := range l.batch {
		commands[i] = p.command
	}
	l.number++
	data := fsm.EncodeBatch(n.state.Format(), l.session, l.number, commands)

	start := time.Now()
	outcomes, err := n.sendToLeader(r, data)
	if errors.Is(err, errNotAppended) {
		return false
	}
	for err != nil || len(outcomes) != len(l.batch) {
		wait.For(r.ctx, retryPause)
		if n.ctx.Err() != nil || !slices.ContainsFunc(l.batch, func(p *proposal) bool { return !p.isAbandoned() }) {
			return true
		}
		r = n.leaderTerm.Load()
		outcomes, err = n.sendToLeader(r, data)
	}
	n.metrics.batchCommands.Observe(float64(len(l.batch)))
	l.expected = len(l.batch) + n.proposals.len()
	l.waitUntil = time.Now().Add(min(time.Since(start), maxBatchWait))
	n.lastBatch.Store(&BatchID{l.session, l.number})
	l.finish(outcomes)
	return true
}

// finish hands out the outcomes, and queues the deferred commands again. The next
// batches are then smaller, or those commands would be in the log many times over.
func (l *batcher) finish(outcomes [][]byte) {
	var deferred []*proposal
	for i, p := range l.batch {
		if !fsm.IsDeferred(outcomes[i]) {
			p.outcome <- outcomes[i]
		} else if p.state.CompareAndSwap(sent, waiting) {
			deferred = append(deferred, p)
		}
	}
	if deferred == nil {
		l.maxCommands = min(2*l.maxCommands, maxBatchCommands)
		return
	}
	l.maxCommands, l.expected = len(l.batch)-len(deferred)+1, 0
	l.node.proposals.pushFront(deferred)
}

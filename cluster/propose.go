package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/wait"
)

const (
	maxBatchCommands = 1024
	maxBatchBytes    = 1 << 20
	retryPause       = 10 * time.Millisecond
	maxGather        = 8 * time.Millisecond
)

// The fate of a write that ended without a result. One of them is wrapped
// around its cause.
var (
	ErrNotApplied     = errors.New("the write was not applied")
	ErrOutcomeUnknown = errors.New("the write may have been applied")
)

// Submit applies a command to the cluster, once, and returns its result or its
// *fsm.Refusal. once and replayed are as for fsm.Encode and fsm.Decode.
func Submit[R fsm.Result](ctx context.Context, n *Node, cmd fsm.Command[R], once *fsm.Idempotency) (result R, replayed bool, err error) {
	fragments, last := fsm.Split(rand.Uint64(), fsm.Encode(cmd, once))
	for fragment := range fragments {
		// Whatever became of a fragment, the command has had no effect yet.
		if _, _, err := n.propose(ctx, fragment); err != nil {
			return result, false, fmt.Errorf("%w; %w", err, ErrNotApplied)
		}
	}
	outcome, fate, err := n.propose(ctx, last)
	switch {
	case err != nil && fate == waiting:
		return result, false, fmt.Errorf("%w; %w", err, ErrNotApplied)
	case err != nil:
		return result, false, fmt.Errorf("%w; %w", err, ErrOutcomeUnknown)
	}
	return fsm.Decode[R](outcome)
}

// The states of a proposal.
const (
	waiting int32 = iota // no log can hold it
	sent
	abandoned
)

type proposal struct {
	command []byte
	state   atomic.Int32
	outcome chan []byte
}

func (p *proposal) isAbandoned() bool { return p.state.Load() == abandoned }

var slowTimers = sync.Pool{New: func() any { return time.NewTimer(leastPatience) }}

// propose returns a command's outcome, or the state in which it was given up and why.
func (n *Node) propose(ctx context.Context, command []byte) ([]byte, int32, error) {
	p := &proposal{command: command, outcome: make(chan []byte, 1)}
	n.proposals.push(p)
	// Nearly every command is answered before it needs a context of its own.
	slow := slowTimers.Get().(*time.Timer)
	slow.Reset(leastPatience)
	defer slowTimers.Put(slow)
	defer slow.Stop()
	select {
	case outcome := <-p.outcome:
		return outcome, sent, nil
	case <-ctx.Done():
	case <-slow.C:
	}
	ctx, cancel := n.whileQuorum(ctx, leastPatience)
	defer cancel()
	select {
	case outcome := <-p.outcome:
		return outcome, sent, nil
	case <-ctx.Done():
		return nil, p.state.Swap(abandoned), context.Cause(ctx)
	}
}

// lane sends the node's commands to the leader, under a session of its own. It has
// one batch in flight, and commands that arrive meanwhile share the next, and so a
// forwarding call and a sync.
type lane struct {
	node    *Node
	session uint64
	number  uint64
	batch   []*proposal
	// expected is how many commands were in flight or waiting when the last batch
	// was answered, and gatherUntil is how long to wait for as many again.
	expected    int
	gatherUntil time.Time
}

func (n *Node) newLane() *lane { return &lane{node: n, session: rand.Uint64() | 1} }

func (l *lane) run() {
	for l.fill() {
		r := l.node.reign.Load()
		if r.vacant() {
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

// fill tops up the batch, waiting if it is empty. It is false once the node stops.
//
// A sync costs as much as dozens of commands, and busy clients that have just been
// answered are about to send again. So it waits for them, though for no longer than
// the last batch took. A lone client never waits.
func (l *lane) fill() bool {
	n := l.node
	l.batch = slices.DeleteFunc(l.batch, (*proposal).isAbandoned)
	if left := time.Until(l.gatherUntil); l.expected > 1 && left > 0 {
		n.proposals.await(n.ctx, l.expected, time.After(left))
	}
	if l.expected = 0; len(l.batch) == 0 {
		n.proposals.await(n.ctx, 1, nil)
	}
	l.batch = n.proposals.topUp(l.batch)
	return n.ctx.Err() == nil
}

// deliver reports false if the batch certainly reached no log. Once it may have,
// the same bytes go to leader after leader until one answers or nobody is
// waiting, and the state machine applies them once.
func (l *lane) deliver(r *reign) bool {
	n := l.node
	commands := make([][]byte, len(l.batch))
	for i, p := range l.batch {
		commands[i] = p.command
	}
	l.number++
	data := fsm.EncodeBatch(l.session, l.number, commands)

	start := time.Now()
	outcomes, err := n.sendToLeader(r, data)
	if errors.Is(err, errNotTaken) {
		return false
	}
	for err != nil || len(outcomes) != len(l.batch) {
		wait.For(r.ctx, retryPause)
		if n.ctx.Err() != nil || !slices.ContainsFunc(l.batch, func(p *proposal) bool { return !p.isAbandoned() }) {
			return true
		}
		r = n.reign.Load()
		outcomes, err = n.sendToLeader(r, data)
	}
	n.metrics.batchCommands.Observe(float64(len(l.batch)))
	l.expected, l.gatherUntil = len(l.batch)+n.proposals.len(), time.Now().Add(min(time.Since(start), maxGather))
	for i, p := range l.batch {
		p.outcome <- outcomes[i]
	}
	return true
}

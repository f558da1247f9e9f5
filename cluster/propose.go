package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/rookery-store/rookery/fsm"
)

const (
	maxBatchCommands = 1024
	maxBatchBytes    = 1 << 20
	retryPause       = 10 * time.Millisecond
	maxBatchWait     = 25 * time.Millisecond
)

// These say what became of a write that ended without a result. Submit adds one of them
// to the cause.
var (
	ErrNotApplied     = errors.New("the write was not applied")
	ErrOutcomeUnknown = errors.New("the write may have been applied")
)

// Submit applies a command to the cluster at most once, and returns its result or its
// *fsm.Refusal. idempotency may be nil. replayed says that an earlier command with the
// same idempotency gave the result.
func Submit[R fsm.Result](ctx context.Context, n *Node, cmd fsm.Command[R], idempotency *fsm.Idempotency) (result R, replayed bool, err error) {
	return Begin(ctx, n, cmd, idempotency, false).Wait(ctx)
}

// Pending is a command on its way. Its caller must Wait for it.
type Pending[R fsm.Result] struct {
	node     *Node
	proposal *proposal
	err      error
}

// Begin is the first half of Submit. Commands are applied in the order in which they were
// begun. willRead says that the caller is going to AwaitApplied.
func Begin[R fsm.Result](ctx context.Context, n *Node, cmd fsm.Command[R], idempotency *fsm.Idempotency, willRead bool) Pending[R] {
	if err := n.RequireFormat(ctx, fsm.FormatOf(cmd)); err != nil {
		return Pending[R]{err: err}
	}
	fragments, last := fsm.Split(rand.Uint64(), fsm.Encode(cmd, idempotency))
	for fragment := range fragments {
		// Whatever became of a fragment, the command has had no effect yet.
		if _, _, err := n.awaitOutcome(ctx, n.propose(fragment, len(fragment), false)); err != nil {
			return Pending[R]{err: fmt.Errorf("%w; %w", err, ErrNotApplied)}
		}
	}
	weight := len(last)
	if fsm.MayBeLarge(cmd) && n.state.Format() == 1 {
		weight += maxBatchBytes / 8
	}
	return Pending[R]{node: n, proposal: n.propose(last, weight, willRead)}
}

// Wait is the second half of Submit.
func (p Pending[R]) Wait(ctx context.Context) (result R, replayed bool, err error) {
	if p.err != nil {
		return result, false, p.err
	}
	outcome, state, err := p.node.awaitOutcome(ctx, p.proposal)
	switch {
	case err != nil && state == waiting:
		return result, false, fmt.Errorf("%w; %w", err, ErrNotApplied)
	case err != nil:
		return result, false, fmt.Errorf("%w; %w", err, ErrOutcomeUnknown)
	}
	return fsm.Decode[R](outcome)
}

// AwaitApplied follows a Wait that succeeded, and stands in for a Barrier. The command's entry
// comes after every write that was acknowledged before it began, so no other node is asked.
func (p Pending[R]) AwaitApplied(ctx context.Context) error {
	switch index := p.proposal.index; {
	case index == 0: // a leader of the first release does not tell it
		return p.node.Barrier(ctx)
	case p.node.state.Applied() >= index:
		return nil
	default:
		ctx, cancel := context.WithTimeoutCause(ctx, catchUpTimeout, ErrBehind)
		defer cancel()
		return p.node.state.WaitApplied(ctx, index)
	}
}

// The states of a proposal.
const (
	waiting int32 = iota // it is in no log
	sent
	abandoned
)

type proposal struct {
	command []byte
	// weight is the bytes of a batch that the command counts for.
	weight   int
	willRead bool
	began    time.Time
	state    atomic.Int32
	outcome  chan []byte
	// index is that of its log entry, once there is an outcome.
	index uint64
}

func (p *proposal) isAbandoned() bool { return p.state.Load() == abandoned }

func (n *Node) propose(command []byte, weight int, willRead bool) *proposal {
	p := &proposal{command: command, weight: weight, willRead: willRead, began: time.Now(), outcome: make(chan []byte, 1)}
	n.proposals.push(p)
	return p
}

// awaitOutcome returns a command's outcome, or the state in which it was given up and why.
func (n *Node) awaitOutcome(ctx context.Context, p *proposal) ([]byte, int32, error) {
	if len(p.outcome) > 0 {
		return <-p.outcome, sent, nil
	}
	// Nearly every command is answered before it needs a context of its own.
	select {
	case outcome := <-p.outcome:
		return outcome, sent, nil
	case <-ctx.Done():
	case <-time.After(minRequestTimeout - time.Since(p.began)):
	}

	ctx, cancel := n.whileQuorum(ctx, time.Since(p.began))
	defer cancel()
	select {
	case outcome := <-p.outcome:
		return outcome, sent, nil
	case <-ctx.Done():
		return nil, p.state.Swap(abandoned), context.Cause(ctx)
	}
}

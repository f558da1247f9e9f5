package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rookery-store/rookery/fsm"
)

const (
	maxBatchCommands = 1024
	maxBatchBytes    = 1 << 20
	retryPause       = 10 * time.Millisecond
	maxBatchWait     = 8 * time.Millisecond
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
	if err := n.RequireFormat(ctx, fsm.FormatOf(cmd)); err != nil {
		return result, false, err
	}
	fragments, last := fsm.Split(rand.Uint64(), fsm.Encode(cmd, idempotency))
	for fragment := range fragments {
		// Whatever became of a fragment, the command has had no effect yet.
		if _, _, err := n.propose(ctx, fragment, len(fragment)); err != nil {
			return result, false, fmt.Errorf("%w; %w", err, ErrNotApplied)
		}
	}
	weight := len(last)
	if fsm.MayBeLarge(cmd) && n.state.Format() == 1 {
		weight += maxBatchBytes / 8
	}
	outcome, state, err := n.propose(ctx, last, weight)
	switch {
	case err != nil && state == waiting:
		return result, false, fmt.Errorf("%w; %w", err, ErrNotApplied)
	case err != nil:
		return result, false, fmt.Errorf("%w; %w", err, ErrOutcomeUnknown)
	}
	return fsm.Decode[R](outcome)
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
	weight  int
	state   atomic.Int32
	outcome chan []byte
}

func (p *proposal) isAbandoned() bool { return p.state.Load() == abandoned }

var slowTimers = sync.Pool{New: func() any { return time.NewTimer(minRequestTimeout) }}

// propose returns a command's outcome, or the state in which it was given up and why.
func (n *Node) propose(ctx context.Context, command []byte, weight int) ([]byte, int32, error) {
	p := &proposal{command: command, weight: weight, outcome: make(chan []byte, 1)}
	n.proposals.push(p)
	// Nearly every command is answered before it needs a context of its own.
	slow := slowTimers.Get().(*time.Timer)
	slow.Reset(minRequestTimeout)
	defer slowTimers.Put(slow)
	defer slow.Stop()
	select {
	case outcome := <-p.outcome:
		return outcome, sent, nil
	case <-ctx.Done():
	case <-slow.C:
	}
	ctx, cancel := n.whileQuorum(ctx, minRequestTimeout)
	defer cancel()
	select {
	case outcome := <-p.outcome:
		return outcome, sent, nil
	case <-ctx.Done():
		return nil, p.state.Swap(abandoned), context.Cause(ctx)
	}
}

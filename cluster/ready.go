package cluster

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rookery-store/rookery/internal/base/wait"
)

const (
	// readyWindow is how long a node stays ready after it last knew itself caught up.
	// It is longer than an election, so that a balancer rides one out.
	readyWindow = 2500 * time.Millisecond

	// A request fails once there has been no quorum for noQuorumTimeout, though never
	// before minRequestTimeout. With a quorum it fails after maxRequestTimeout.
	noQuorumTimeout   = 3500 * time.Millisecond
	minRequestTimeout = time.Second
	maxRequestTimeout = 30 * time.Second
)

// Why a request was given up.
var (
	ErrNoQuorum   = errors.New("no quorum: this node is not in touch with a majority of the cluster")
	ErrOverloaded = errors.New("the cluster did not finish the request in time")
)

// WhileQuorum returns a context for work that needs a quorum. It lasts through
// an election, and ends with ErrNoQuorum or ErrOverloaded.
func (n *Node) WhileQuorum(parent context.Context) (context.Context, context.CancelFunc) {
	return n.whileQuorum(parent, 0)
}

func (n *Node) whileQuorum(parent context.Context, waited time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(parent)
	arrived := time.Now().Add(-waited)
	// Nearly every request is over before the watcher would start.
	watcher := time.AfterFunc(minRequestTimeout-waited, func() {
		for n.reads.quorumAt.within(noQuorumTimeout) || time.Since(n.reads.started) < noQuorumTimeout {
			if time.Since(arrived) > maxRequestTimeout {
				cancel(ErrOverloaded)
			}
			if !wait.For(ctx, 100*time.Millisecond) {
				return
			}
		}
		cancel(ErrNoQuorum)
	})
	return ctx, func() {
		watcher.Stop()
		cancel(nil)
	}
}

// Ready returns nil while the node is a caught-up voter in touch with a quorum,
// and otherwise the reason that it is not.
func (n *Node) Ready() error {
	mismatch := n.gossip.Mismatch()
	switch {
	case n.failed.Err() != nil:
		return errors.New("this node has failed; see its log")
	case n.draining.Load():
		return errors.New("this node is shutting down")
	case n.disk.stalled():
		return errStalled
	case !n.reads.quorumAt.within(readyWindow) && mismatch != nil:
		return fmt.Errorf("%w; %w", ErrNoQuorum, mismatch)
	case n.dir.Identity().ClusterID == "":
		return errors.New("this node has not formed or joined a cluster yet")
	case n.bootstrappedByMistake(mismatch):
		return fmt.Errorf("this node has formed a cluster of its own, and %w and calls it; see docs/runbook.md#two-clusters", mismatch)
	case n.isRemoved():
		return errRemoved
	case !n.reads.quorumAt.within(readyWindow):
		return ErrNoQuorum
	case !n.caughtUp() || !n.isVoter(n.self.Address):
		return ErrBehind
	}
	return nil
}

// caughtUp is true for a leader however slow an entry is to apply, so that one node
// stays ready.
func (n *Node) caughtUp() bool { return n.reads.caughtUpAt.within(readyWindow) || n.isEstablished() }

// trackReadiness passes the read barrier over and over, and notes when it last did.
func (n *Node) trackReadiness() {
	for {
		r, err := n.joinRound(n.ctx)
		if err != nil || n.state.WaitApplied(n.ctx, r.index) != nil {
			return
		}
		n.reads.caughtUpAt.set(r.began)
		if n.isVoter(n.self.Address) {
			if err := n.noteAdmitted(); err != nil {
				n.throttledLog.Error("cannot record that this node is a voter", "error", err)
			}
		}
		if n.Ready() == nil {
			wait.Tick(n.ctx, probeInterval)
		} else {
			wait.For(n.ctx, 5*retryPause)
		}
	}
}

// CutOff returns a channel that is closed when the node next finds itself without
// a quorum, or with a hung disk. Its state may then be falling behind unseen.
func (n *Node) CutOff() <-chan struct{} { return *n.cutOff.Load() }

func (n *Node) noticeCutOff() {
	if !n.reads.quorumAt.within(readyWindow) || n.disk.stalled() {
		close(*n.cutOff.Swap(new(make(chan struct{}))))
	}
}

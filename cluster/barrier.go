package cluster

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/base/wait"
)

const (
	// probeInterval is how often an idle node checks for a quorum.
	probeInterval = 500 * time.Millisecond
	// catchUpTimeout is how long a read waits for an index on a node that is behind.
	catchUpTimeout = 4 * time.Second
)

// ErrBehind means that there is a quorum, and this node has yet to catch up with it.
var ErrBehind = errors.New("this node is catching up with the cluster")

// reads batches the read barrier. All readers that arrive before a round begins share
// its one call to the leader.
type reads struct {
	wanted chan struct{}

	mu   sync.Mutex
	next *readRound
	// termQueries counts the calls to /term that are in flight to each voter.
	termQueries map[raft.ServerAddress]int

	// quorumAt is when the last round that succeeded began. caughtUpAt is the same
	// for the last one whose index has been applied here.
	quorumAt, caughtUpAt atomicTime
	started              time.Time
}

type readRound struct {
	done  chan struct{}
	index uint64
	began time.Time
}

func (r *reads) init() {
	r.next = &readRound{done: make(chan struct{})}
	r.wanted = make(chan struct{}, 1)
	r.started = time.Now()
	r.termQueries = map[raft.ServerAddress]int{}
}

// Barrier returns once the local state reflects every write that had been
// acknowledged, or seen by a read, on any node when it was called.
func (n *Node) Barrier(ctx context.Context) error {
	ctx, cancel := n.WhileQuorum(ctx)
	defer cancel()
	r, err := n.joinRound(ctx)
	if err != nil || n.state.Applied() >= r.index {
		return err
	}
	// A node that is applying entries at all is given as long as it takes.
	for {
		before := n.state.Applied()
		timeout, cancel := context.WithTimeoutCause(ctx, catchUpTimeout, ErrBehind)
		err := n.state.WaitApplied(timeout, r.index)
		cancel()
		applying := n.disk.apply.began.olderThan(0) && !n.disk.stalled()
		if !errors.Is(err, ErrBehind) || n.state.Applied() == before && !applying {
			return err
		}
	}
}

// joinRound waits for a round that has not begun yet.
func (n *Node) joinRound(ctx context.Context) (*readRound, error) {
	n.reads.mu.Lock()
	r := n.reads.next
	n.reads.mu.Unlock()
	signal(n.reads.wanted)
	select {
	case <-r.done:
		return r, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func (n *Node) runReadRounds() {
	idle := time.NewTimer(0) // for while trackReadiness waits for entries
	for {
		select {
		case <-n.reads.wanted:
		case <-idle.C:
		case <-n.ctx.Done():
			return
		}
		n.reads.mu.Lock()
		r := n.reads.next
		n.reads.next = &readRound{done: make(chan struct{})}
		n.reads.mu.Unlock()

		if !n.resolveRound(r) {
			return
		}
		n.reads.quorumAt.set(r.began)
		close(r.done)
		idle.Reset(probeInterval + probeInterval/4)
	}
}

// resolveRound asks for a read index until a leader gives one. It returns false once the
// node stops.
func (n *Node) resolveRound(r *readRound) bool {
	for pause := retryPause / 4; n.ctx.Err() == nil; pause = min(2*pause, 5*retryPause) {
		leaderTerm := n.leaderTerm.Load()
		r.began = time.Now()
		index, err := n.readIndex(leaderTerm)
		if err == nil {
			r.index = index
			return true
		}
		wait.For(leaderTerm.ctx, pause)
	}
	return false
}

// atomicTime is a time on the monotonic clock that is safe for concurrent use.
type atomicTime struct{ at atomic.Pointer[time.Time] }

func (m *atomicTime) set(t time.Time) { m.at.Store(&t) }

func (m *atomicTime) clear() { m.at.Store(nil) }

// within reports whether the moment is set and less than d ago.
func (m *atomicTime) within(d time.Duration) bool {
	t := m.at.Load()
	return t != nil && time.Since(*t) < d
}

// olderThan reports whether the moment is set and more than d ago.
func (m *atomicTime) olderThan(d time.Duration) bool {
	t := m.at.Load()
	return t != nil && time.Since(*t) > d
}

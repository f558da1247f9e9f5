package cluster

import (
	"context"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/base/wait"
)

// leaderTerm is the leader and the term as this node sees them. It is replaced, never
// changed.
type leaderTerm struct {
	// leader is the zero Server while there is none.
	leader raft.Server
	term   uint64
	// ctx ends when the leader or the term changes, which cancels the calls to that
	// leader.
	ctx context.Context
	end context.CancelFunc
}

func (n *Node) newLeaderTerm(leader raft.Server, term uint64) *leaderTerm {
	lt := &leaderTerm{leader: leader, term: term}
	lt.ctx, lt.end = context.WithCancel(n.ctx)
	return lt
}

func (lt *leaderTerm) noLeader() bool { return lt.leader.ID == "" }

func (n *Node) watchLeader() {
	changed := make(chan struct{}, 1)
	n.raft.RegisterObserver(raft.NewObserver(nil, false, func(o *raft.Observation) bool {
		if _, ok := o.Data.(raft.LeaderObservation); ok {
			signal(changed)
		}
		return false
	}))
	for {
		n.updateLeaderTerm()
		select {
		case <-changed:
		case <-wait.NextTick(time.Second):
		case <-n.ctx.Done():
			return
		}
	}
}

func (n *Node) updateLeaderTerm() {
	address, id := n.raft.LeaderWithID()
	leader := raft.Server{ID: id, Address: address}
	term := n.raft.CurrentTerm()
	old := n.leaderTerm.Load()
	if leader == old.leader && (term == old.term || old.noLeader()) {
		return
	}
	next := n.newLeaderTerm(leader, term)
	n.leaderTerm.Store(next)
	old.end()
	if next.noLeader() {
		return
	}
	n.metrics.leaderChanges.Inc()
	n.log.Info("new leader", "leader", nameOf(leader), "term", term)
	if leader == n.self {
		n.running.Go(func() { n.runLeader(next) })
	}
}

// WhileLeading returns a context that ends with this node's term as leader, and a check
// that no other node had been elected by the time of its call.
func (n *Node) WhileLeading(parent context.Context) (ctx context.Context, confirm func() error, cancel func()) {
	lt := n.leaderTerm.Load()
	ctx, end := context.WithCancel(parent)
	stop := context.AfterFunc(lt.ctx, end)
	confirm = func() error {
		_, term, err := n.confirmCommit(ctx, termReport{})
		if err == nil && term != lt.term {
			return errNotAppended
		}
		return err
	}
	return ctx, confirm, func() {
		stop()
		end()
	}
}

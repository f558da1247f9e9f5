package cluster

import (
	"context"
	"time"

	"github.com/hashicorp/raft"
)

// reign is a stretch of time in which this node sees one leader, or none.
type reign struct {
	// leader is the zero Server while there is none.
	leader raft.Server
	term   uint64
	// ctx ends with the reign, and with it the calls made to its leader.
	ctx context.Context
	end context.CancelFunc
}

func (n *Node) newReign(leader raft.Server, term uint64) *reign {
	r := &reign{leader: leader, term: term}
	r.ctx, r.end = context.WithCancel(n.ctx)
	return r
}

func (r *reign) vacant() bool { return r.leader.ID == "" }

func (n *Node) followLeader() {
	changed := make(chan struct{}, 1)
	n.raft.RegisterObserver(raft.NewObserver(nil, false, func(o *raft.Observation) bool {
		if _, ok := o.Data.(raft.LeaderObservation); ok {
			nudge(changed)
		}
		return false
	}))
	for {
		n.updateReign()
		select {
		case <-changed:
		case <-time.After(time.Second):
		case <-n.ctx.Done():
			return
		}
	}
}

func (n *Node) updateReign() {
	address, id := n.raft.LeaderWithID()
	leader, term := raft.Server{ID: id, Address: address}, n.raft.CurrentTerm()
	old := n.reign.Load()
	if leader == old.leader && (term == old.term || old.vacant()) {
		return
	}
	next := n.newReign(leader, term)
	n.reign.Store(next)
	old.end()
	if next.vacant() {
		return
	}
	n.metrics.leaderChanges.Inc()
	n.log.Info("new leader", "leader", nameOf(leader), "term", term)
	if leader == n.self {
		n.running.Go(func() { n.lead(next) })
	}
}

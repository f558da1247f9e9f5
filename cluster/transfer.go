package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/base/wait"
)

// transferTimeout bounds each step of a handover, during which writes wait.
const transferTimeout = time.Second

// transferLeadership makes another voter the leader: the one named, or else the one most
// up to date. raft.LeadershipTransfer is not used, because one that is
// interrupted can leave the node refusing writes in its later terms.
func (n *Node) transferLeadership(ctx context.Context, to raft.ServerID) error {
	lt := n.leaderTerm.Load()
	if lt.leader != n.self || !n.leaderState.transferring.CompareAndSwap(false, true) {
		return errNotAppended
	}
	defer n.leaderState.transferring.Store(false)

	transferTargets := slices.DeleteFunc(n.voters(), func(s raft.Server) bool {
		return s.ID == n.self.ID || to != "" && s.ID != to || !n.reachable(s)
	})
	slices.SortFunc(transferTargets, func(a, b raft.Server) int {
		return cmp.Compare(n.transport.Progress(b.Address).Match, n.transport.Progress(a.Address).Match)
	})
	err := errors.New("the leader cannot reach a voter to hand over to")
	for _, transferTarget := range transferTargets {
		err = n.transferLeadershipTo(ctx, lt, transferTarget)
		if err == nil {
			break
		}
	}
	return err
}

func (n *Node) transferLeadershipTo(ctx context.Context, lt *leaderTerm, transferTarget raft.Server) error {
	hasWholeLog := func() bool {
		return lt.ctx.Err() != nil || n.leaderState.committing.Load() == 0 && n.transport.Progress(transferTarget.Address).Match >= n.raft.LastIndex()
	}
	if !poll(ctx, transferTimeout, hasWholeLog) {
		return fmt.Errorf("node %s did not catch up in time", nameOf(transferTarget))
	}
	if lt.ctx.Err() != nil {
		return errNotAppended
	}
	if err := n.transport.SendTimeoutNow(transferTarget); err != nil {
		return fmt.Errorf("node %s did not take over: %w", nameOf(transferTarget), err)
	}
	if !poll(ctx, transferTimeout, func() bool { return n.leaderTerm.Load().leader.ID == transferTarget.ID }) {
		return fmt.Errorf("node %s did not win the election in time", nameOf(transferTarget))
	}
	return nil
}

func poll(ctx context.Context, limit time.Duration, done func() bool) bool {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for !done() {
		if !wait.For(ctx, time.Millisecond) {
			return false
		}
	}
	return true
}

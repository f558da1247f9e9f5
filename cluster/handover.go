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

// handOverWait bounds each step of a handover, during which writes wait.
const handOverWait = time.Second

// handOver makes another voter the leader: the one named, or else the one most
// up to date. raft.LeadershipTransfer is not used, because one that is
// interrupted can leave the node refusing writes in its later terms.
func (n *Node) handOver(ctx context.Context, to raft.ServerID) error {
	r := n.reign.Load()
	if r.leader != n.self || !n.office.handingOver.CompareAndSwap(false, true) {
		return errNotTaken
	}
	defer n.office.handingOver.Store(false)

	heirs := slices.DeleteFunc(n.voters(), func(s raft.Server) bool {
		return s.ID == n.self.ID || to != "" && s.ID != to || !n.reachable(s)
	})
	slices.SortFunc(heirs, func(a, b raft.Server) int {
		return cmp.Compare(n.transport.Progress(b.Address).Match, n.transport.Progress(a.Address).Match)
	})
	err := errors.New("the leader cannot reach a voter to hand over to")
	for _, heir := range heirs {
		if err = n.handOverTo(ctx, r, heir); err == nil {
			break
		}
	}
	return err
}

func (n *Node) handOverTo(ctx context.Context, r *reign, heir raft.Server) error {
	hasWholeLog := func() bool {
		return r.ctx.Err() != nil || n.office.committing.Load() == 0 && n.transport.Progress(heir.Address).Match >= n.raft.LastIndex()
	}
	if !poll(ctx, handOverWait, hasWholeLog) {
		return fmt.Errorf("node %s did not catch up in time", nameOf(heir))
	}
	if r.ctx.Err() != nil {
		return errNotTaken
	}
	if err := n.transport.InviteToLead(heir); err != nil {
		return fmt.Errorf("node %s did not take over: %w", nameOf(heir), err)
	}
	if !poll(ctx, handOverWait, func() bool { return n.reign.Load().leader.ID == heir.ID }) {
		return fmt.Errorf("node %s did not win the election in time", nameOf(heir))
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

package cluster

import (
	"context"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/gossip"
)

// silentFor is how long a member must have been out of the leader's reach
// before a blank node with its id takes its place.
const silentFor = time.Second

// admitNewNodes moves each node that gossip has found one step towards being a
// voter. Nothing here removes a member because gossip has lost it.
func (n *Node) admitNewNodes(ctx context.Context, leadingSince time.Time) {
	for _, node := range n.gossip.Alive() {
		if n.isVoter(raft.ServerAddress(node.Instance)) {
			continue
		}
		r, err := n.reportOf(ctx, node.Instance)
		if err == nil && !r.Draining {
			err = n.admit(ctx, node, r, leadingSince)
		}
		if err != nil && ctx.Err() == nil {
			n.log.Debug("cannot admit a node yet", "id", node.ID, "error", err)
		}
	}
}

func (n *Node) admit(ctx context.Context, node gossip.Node, r report, leadingSince time.Time) error {
	n.reshaping.Lock()
	defer n.reshaping.Unlock()
	id, instance := raft.ServerID(node.ID), raft.ServerAddress(node.Instance)
	holder, taken := n.memberByID(id)

	switch {
	case holder.Address == instance:
		if !r.MayVote {
			return nil
		}
		return n.reshape(ctx, "a node has caught up and is now a voter", id, func() raft.IndexFuture { return n.raft.AddVoter(id, instance, 0, time.Second) })
	case r.Admitted:
		n.quiet.Warn("a removed node is still running; stop it, or empty its data directory to let it join again", "id", node.ID)
		return nil
	case !taken:
		return n.reshape(ctx, "a node has joined as a non-voter", id, func() raft.IndexFuture { return n.raft.AddNonvoter(id, instance, 0, time.Second) })
	case time.Since(leadingSince) < silentFor:
		return nil
	case n.reachable(holder):
		if _, err := n.reportOf(ctx, string(holder.Address)); err == nil {
			n.quiet.Warn("a blank node has the id of a live member; give it its own --node-id", "id", node.ID, "address", node.GossipAddr)
		}
		return nil
	}
	// The node has lost its disk. Its votes and acknowledgements went with it, so
	// it starts again from outside, on the word of a quorum that does not need it.
	return n.reshape(ctx, "a node has come back with an empty data directory; its old self is removed", id, func() raft.IndexFuture { return n.raft.RemoveServer(id, 0, time.Second) })
}

func (n *Node) reshape(ctx context.Context, event string, id raft.ServerID, change func() raft.IndexFuture) error {
	if _, err := await(ctx, change); err != nil {
		return err
	}
	n.log.Info(event, "id", string(id))
	return nil
}

func (n *Node) memberByID(id raft.ServerID) (raft.Server, bool) {
	members := n.members()
	if i := slices.IndexFunc(members, func(s raft.Server) bool { return s.ID == id }); i >= 0 {
		return members[i], true
	}
	return raft.Server{}, false
}

// reachable is for the leader, and says whether a member is answering it.
func (n *Node) reachable(member raft.Server) bool {
	return member.Address == n.self.Address || time.Since(n.transport.Progress(member.Address).LastContact) < silentFor
}

package cluster

import (
	"context"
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
	server := serverOf(node.ID, node.Instance)
	holder, taken := n.memberNamed(node.ID)

	switch {
	case holder.ID == server.ID:
		if !r.Complete {
			return nil
		}
		return n.add(ctx, "a node has caught up and is now a voter", server, n.raft.AddVoter)
	case r.Admitted:
		n.quiet.Warn("a removed node is still running; stop it, or empty its data directory to let it join again", "id", node.ID)
		return nil
	case !taken:
		return n.add(ctx, "a node has joined as a non-voter", server, n.raft.AddNonvoter)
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
	return n.drop(ctx, "a node has come back with an empty data directory; its old self is removed", holder)
}

type addition func(raft.ServerID, raft.ServerAddress, uint64, time.Duration) raft.IndexFuture

func (n *Node) add(ctx context.Context, event string, server raft.Server, add addition) error {
	return n.reshape(ctx, event, server, func() raft.IndexFuture { return add(server.ID, server.Address, 0, time.Second) })
}

func (n *Node) drop(ctx context.Context, event string, server raft.Server) error {
	return n.reshape(ctx, event, server, func() raft.IndexFuture { return n.raft.RemoveServer(server.ID, 0, time.Second) })
}

func (n *Node) reshape(ctx context.Context, event string, server raft.Server, change func() raft.IndexFuture) error {
	// A change takes effect before it commits. A leader that has just lost its quorum
	// would tie a blank node to a cluster that can go no further.
	if _, _, err := n.confirmCommit(ctx, witness{}); err != nil {
		return errNotTaken
	}
	if _, err := await(ctx, change); err != nil {
		return err
	}
	n.log.Info(event, "id", nameOf(server))
	return nil
}

// reachable is for the leader, and says whether a member is answering it.
func (n *Node) reachable(member raft.Server) bool {
	return member.Address == n.self.Address || time.Since(n.transport.Progress(member.Address).LastContact) < silentFor
}

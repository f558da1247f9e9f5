package cluster

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/base/logging"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/node/gossip"
	"github.com/rookery-store/rookery/internal/node/peer"
)

const (
	// unreachableAfter is how long a member may be out of the leader's reach and count as reachable.
	unreachableAfter = time.Second
	// replaceAfter is how long a member must be out of reach before a blank node at
	// another address takes its id. Until then it may only be restarting.
	replaceAfter = 30 * time.Second
)

// admitNewNodes moves each node that gossip has found one step towards being a
// voter. It removes no member because gossip has lost it.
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
	n.membershipMu.Lock()
	defer n.membershipMu.Unlock()
	server := serverOf(node.ID, node.Instance)
	holder, taken := n.memberNamed(node.ID)

	switch {
	case holder.ID == server.ID:
		if !r.Admitted {
			n.tell(ctx, server, "/admitted")
		}
		if !r.Complete {
			return nil
		}
		return n.addServer(ctx, "a node has caught up and is now a voter", server, n.raft.AddVoter)
	case r.Admitted:
		n.throttledLog.Warn("a removed node is still running; stop it, or empty its data directory to let it join again", "id", node.ID)
		return n.tellRemoved(ctx, server)
	case n.refuseIfTooOld(ctx, node):
		return nil
	case !taken:
		err := n.addServer(ctx, "a node has joined as a non-voter", server, n.raft.AddNonvoter)
		if err == nil {
			n.tell(ctx, server, "/admitted")
		}
		return err
	case !n.hasLostItsDisk(ctx, holder, node, leadingSince):
		return nil
	}
	// The node has lost its disk, and with it its votes and acknowledgements. So a quorum
	// that does not count it removes it, and it joins again as a new member.
	return n.evict(ctx, "a node has come back with an empty data directory; its old self is removed", holder)
}

// hasLostItsDisk reports whether a blank node with a member's id is that member.
func (n *Node) hasLostItsDisk(ctx context.Context, member raft.Server, blank gossip.Node, leadingSince time.Time) bool {
	if _, err := n.reportOf(ctx, string(member.Address)); err == nil {
		n.throttledLog.Warn("a blank node has the id of a live member; give it its own --node-id", "id", blank.ID, "address", blank.GossipAddr)
		return false
	}
	silence := n.silenceOf(member, leadingSince)
	old, _ := n.gossip.Find(string(member.Address))
	if blank.GossipAddr == cmp.Or(old.GossipAddr, n.dir.Identity().Peers[blank.ID]) {
		return silence > unreachableAfter
	}
	if silence < replaceAfter {
		n.throttledLog.Info("a blank node at a new address has the id of a member that does not answer; waiting for that member", "id", blank.ID, "for", replaceAfter)
		return false
	}
	return true
}

// silenceOf returns for how long a member has not answered this leader.
func (n *Node) silenceOf(member raft.Server, leadingSince time.Time) time.Duration {
	return min(time.Since(leadingSince), time.Since(n.transport.Progress(member.Address).LastContact))
}

// tell makes a call that admit repeats until it has had its effect.
func (n *Node) tell(ctx context.Context, node raft.Server, path string) {
	ctx, cancel := context.WithTimeout(ctx, peerCallTimeout)
	defer cancel()
	_, _ = n.peers.Call(ctx, peer.Request{Instance: string(node.Address), Method: http.MethodPost, Path: path})
}

// serveAdmitted has a non-voter record that it is a member, so that it stays out once
// it is removed. It cannot see that by itself before it has caught up.
func (n *Node) serveAdmitted(w http.ResponseWriter, _ *http.Request) {
	respond(w, nil, n.noteAdmitted())
}

func (n *Node) noteAdmitted() error {
	if n.dir.Identity().Admitted {
		return nil
	}
	return n.dir.Update(func(id *datadir.Identity) { id.Admitted = true })
}

type addServerFunc func(raft.ServerID, raft.ServerAddress, uint64, time.Duration) raft.IndexFuture

func (n *Node) addServer(ctx context.Context, event string, server raft.Server, addServer addServerFunc) error {
	err := n.changeMembership(ctx, event, server, func() raft.IndexFuture {
		return addServer(server.ID, server.Address, 0, time.Second)
	})
	if err == nil {
		n.auditOwn("add_member", server, "voter", n.isVoter(server.Address))
	}
	return err
}

// evict is a removal that the leader has decided on, and no operator.
func (n *Node) evict(ctx context.Context, event string, server raft.Server) error {
	err := n.removeServer(ctx, event, server)
	if err == nil {
		n.auditOwn("remove_member", server)
	}
	return err
}

func (n *Node) auditOwn(action string, server raft.Server, more ...any) {
	logging.Audit(n.log, action, append([]any{"key", "cluster", "outcome", "applied", "member", nameOf(server)}, more...)...)
}

func (n *Node) removeServer(ctx context.Context, event string, server raft.Server) error {
	return n.changeMembership(ctx, event, server, func() raft.IndexFuture {
		return n.raft.RemoveServer(server.ID, 0, time.Second)
	})
}

func (n *Node) changeMembership(ctx context.Context, event string, server raft.Server, change func() raft.IndexFuture) error {
	// A change takes effect before it commits. A leader that has just lost its quorum
	// would tie a blank node to a cluster that can go no further.
	if _, _, err := n.confirmCommit(ctx, termReport{}); err != nil {
		return errNotAppended
	}
	if _, err := await(ctx, change); err != nil {
		return err
	}
	n.log.Info(event, "id", nameOf(server))
	return nil
}

// reachable reports whether a member is answering this node's Raft calls. Only a leader
// makes those.
func (n *Node) reachable(member raft.Server) bool {
	return member.Address == n.self.Address || time.Since(n.transport.Progress(member.Address).LastContact) < unreachableAfter
}

package cluster

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/hashicorp/raft"
)

const (
	// leastVoters is as far as the removal of dead members goes.
	leastVoters = 3
	// removedWindow is how long a node believes a leader's word that it is no member. The
	// leader repeats it, and a removal that never committed is so forgotten.
	removedWindow = 10 * time.Second
)

var errRemoved = errors.New("this node has been removed from the cluster; stop it, or empty its data directory to let it join again")

// removeDead removes the members that have been silent for RemoveDeadAfter. A new leader
// counts afresh.
func (n *Node) removeDead(ctx context.Context, leadingSince time.Time) {
	if n.cfg.RemoveDeadAfter == 0 {
		return
	}
	n.membershipMu.Lock()
	defer n.membershipMu.Unlock()
	for _, member := range n.members() {
		isVoter := member.Suffrage == raft.Voter
		if member.ID == n.self.ID || isVoter && len(n.voters()) <= leastVoters || n.silenceOf(member, leadingSince) < n.cfg.RemoveDeadAfter {
			continue
		}
		if node, _ := n.gossip.Find(string(member.Address)); node.Alive || isVoter && n.checkQuorumWithout(ctx, member) != nil {
			continue
		}
		if err := n.evict(ctx, "a node has been dead for --remove-dead-after, and is removed", member); err != nil {
			return // it is still dead next time
		}
	}
}

// tellRemoved informs a node that was down when it was removed. Its own log still has it
// as a voter.
func (n *Node) tellRemoved(ctx context.Context, node raft.Server) error {
	// A leader that has been deposed may not know of a new member.
	if _, _, err := n.confirmCommit(ctx, termReport{}); err != nil {
		return err
	}
	if _, isMember := n.member(node.Address); !isMember {
		n.tell(ctx, node, "/removed")
	}
	return nil
}

func (n *Node) serveRemoved(http.ResponseWriter, *http.Request) { n.toldRemovedAt.set(time.Now()) }

func (n *Node) wasToldRemoved() bool { return n.toldRemovedAt.within(removedWindow) }

// isRemoved is false for a node in touch with a quorum, which answers only members. A new
// member replays old memberships that lack it.
func (n *Node) isRemoved() bool {
	_, isMember := n.member(n.self.Address)
	sawRemoval := !isMember && len(n.members()) > 0 && n.dir.Identity().Admitted
	return (sawRemoval || n.wasToldRemoved()) && !n.reads.quorumAt.within(readyWindow)
}

package cluster

import (
	"slices"
	"strings"

	"github.com/hashicorp/raft"
)

// serverOf returns a node as Raft knows it. The instance is part of the id as
// well as being the address: a wiped node that is catching up meets old
// memberships in which its name had a vote, and must not find itself in them.
func serverOf(nodeID, instance string) raft.Server {
	return raft.Server{ID: raft.ServerID(nodeID + "@" + instance), Address: raft.ServerAddress(instance)}
}

// nameOf returns a server's node id.
func nameOf(server raft.Server) string {
	name, _, _ := strings.Cut(string(server.ID), "@")
	return name
}

// members returns the latest membership, which may not be committed yet.
func (n *Node) members() []raft.Server { return n.raft.GetConfiguration().Configuration().Servers }

func (n *Node) voters() []raft.Server {
	return slices.DeleteFunc(slices.Clone(n.members()), func(s raft.Server) bool { return s.Suffrage != raft.Voter })
}

// member finds a server by its instance.
func (n *Node) member(instance raft.ServerAddress) (raft.Server, bool) {
	return n.findMember(func(s raft.Server) bool { return s.Address == instance })
}

func (n *Node) memberNamed(nodeID string) (raft.Server, bool) {
	return n.findMember(func(s raft.Server) bool { return nameOf(s) == nodeID })
}

func (n *Node) findMember(match func(raft.Server) bool) (raft.Server, bool) {
	members := n.members()
	if i := slices.IndexFunc(members, match); i >= 0 {
		return members[i], true
	}
	return raft.Server{}, false
}

func (n *Node) isVoter(instance raft.ServerAddress) bool {
	server, found := n.member(instance)
	return found && server.Suffrage == raft.Voter
}

func majority(voters int) int { return voters/2 + 1 }

// Voters returns the instances of the other voters, and how many of them must
// hold something for it to be on a majority, given that this node holds it.
func (n *Node) Voters() (others []string, needed int) {
	voters := n.voters()
	needed = majority(len(voters))
	for _, voter := range voters {
		if voter.Address == n.self.Address {
			needed--
		} else {
			others = append(others, string(voter.Address))
		}
	}
	return others, needed
}

// Peer is a member, as the routes on the node-to-node port reach it.
type Peer struct {
	ID, Instance string
	Voter        bool
}

// Members returns every member, this node included.
func (n *Node) Members() (peers []Peer) {
	for _, member := range n.members() {
		peers = append(peers, Peer{nameOf(member), string(member.Address), member.Suffrage == raft.Voter})
	}
	return peers
}

// Replicated returns, on the leader, the last index that every voter is known to have.
func (n *Node) Replicated() uint64 {
	last := n.state.Applied()
	for _, voter := range n.voters() {
		if voter.Address != n.self.Address {
			last = min(last, n.transport.Progress(voter.Address).Match)
		}
	}
	return last
}

package cluster

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"
)

// Status is the cluster as this node sees it.
type Status struct {
	NodeID    string
	ClusterID string
	// Leader is a node id, or empty.
	Leader string
	Term   uint64
	Format int

	CommitIndex   uint64
	AppliedIndex  uint64
	SnapshotIndex uint64
	// FirstLogIndex is the oldest entry that the log still has, or 0.
	FirstLogIndex uint64
	Members       []Member
}

// FailureTolerance returns how many more voters can fail before the quorum is lost.
func (s Status) FailureTolerance() int {
	voters, ready := 0, 0
	for _, member := range s.Members {
		if member.Voter {
			voters++
		}
		if member.Voter && member.Ready {
			ready++
		}
	}
	return max(0, ready-majority(voters))
}

// Member is a node in the Raft membership.
type Member struct {
	ID    string
	Voter bool
	// Alive, Address and MaxFormat come from gossip.
	Alive     bool
	Address   string
	MaxFormat int
	// Ready and AppliedIndex are the member's own answer, if it Answered.
	Answered     bool
	Ready        bool
	AppliedIndex uint64
}

// Status needs no quorum, and waits only briefly for each member.
func (n *Node) Status(ctx context.Context) Status {
	ctx, cancel := context.WithTimeout(ctx, 250*time.Millisecond)
	defer cancel()
	servers := n.members()
	members := make([]Member, len(servers))
	var wg sync.WaitGroup
	for i, server := range servers {
		wg.Go(func() { members[i] = n.describe(ctx, server) })
	}
	wg.Wait()
	slices.SortFunc(members, func(a, b Member) int { return cmp.Compare(a.ID, b.ID) })

	_, leader := n.raft.LeaderWithID()
	snapshotIndex, _ := n.snapshots.Latest()
	return Status{
		NodeID:        n.ID(),
		ClusterID:     n.dir.Identity().ClusterID,
		Leader:        nameOf(raft.Server{ID: leader}),
		Term:          n.raft.CurrentTerm(),
		Format:        n.state.Format(),
		CommitIndex:   n.raft.CommitIndex(),
		AppliedIndex:  n.state.Applied(),
		SnapshotIndex: snapshotIndex,
		FirstLogIndex: n.logStore.Oldest(),
		Members:       members,
	}
}

func (n *Node) describe(ctx context.Context, server raft.Server) Member {
	node, _ := n.gossip.Find(string(server.Address))
	r, err := n.reportOf(ctx, string(server.Address))
	return Member{
		ID:           nameOf(server),
		Voter:        server.Suffrage == raft.Voter,
		Alive:        node.Alive,
		Address:      node.PeerAddr,
		MaxFormat:    node.MaxFormat,
		Answered:     err == nil,
		Ready:        r.Ready,
		AppliedIndex: r.Applied,
	}
}

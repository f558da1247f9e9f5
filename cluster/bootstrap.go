package cluster

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/node/gossip"
)

const (
	bootstrapInterval = 50 * time.Millisecond
	// abandonAfter is how long an adopted node without a log waits for its cluster.
	abandonAfter = 5 * time.Second
	// lostMemberWindow is longer than the time between a cluster's calls to a lost member.
	lostMemberWindow = 3 * time.Second
)

// bootstrapWhenReady founds a cluster once enough blank nodes have met. One of
// them does it, and the others are adopted when it asks for their votes. It ends
// once the node has a log.
func (n *Node) bootstrapWhenReady() {
	wait.For(n.ctx, n.cfg.BootstrapDelay)
	select {
	case <-n.gossip.Tried():
	case <-n.ctx.Done():
		return
	}
	for called := time.Now(); n.raft.LastIndex() == 0; {
		var err error
		switch identity := n.dir.Identity(); {
		case identity.ClusterID == "":
			called = time.Now()
			err = n.bootstrapIfAgreed()
		case identity.Admitted || n.port.HasRaftCaller():
			called = time.Now()
		case time.Since(called) > abandonAfter:
			err = n.becomeBlank()
		}
		if err != nil {
			// Half founded, this node must not be adopted by another cluster.
			n.fail(fmt.Errorf("form a cluster: %w", err))
			return
		}
		if !wait.For(n.ctx, bootstrapInterval) {
			return
		}
	}
}

func (n *Node) bootstrapIfAgreed() error {
	peers := n.bootstrapPeers()
	if peers == nil {
		return nil
	}
	// From here on this node is no use to a rival founder.
	n.bootstrapping.Store(true)
	if n.allAgree(peers) {
		if err := n.bootstrap(peers); err != nil {
			return err
		}
	}
	n.bootstrapping.Store(false)
	return nil
}

// becomeBlank is for a node whose founder lost its disk before it had sent any entry.
// The node would keep the others from ever forming a cluster. It has acknowledged
// nothing, and it keeps its term and vote in case that cluster does call again.
func (n *Node) becomeBlank() error {
	n.bootstrapMu.Lock()
	defer n.bootstrapMu.Unlock()
	if n.port.HasRaftCaller() || n.raft.LastIndex() > 0 {
		return nil
	}
	n.log.Warn("the cluster that adopted this node has sent it nothing; it is blank again")
	return n.dir.Update(func(id *datadir.Identity) { id.ClusterID = "" })
}

// bootstrappedByMistake reports whether this node may be a member of another cluster that
// was wiped, and started while that cluster was down. With no node to ask, it founded
// its own. One that was recovered is expected to meet its predecessor.
func (n *Node) bootstrappedByMistake(mismatch error) bool {
	return errors.Is(mismatch, gossip.ErrOtherCluster) && len(n.cfg.Join) == 0 && len(n.members()) == 1 && n.dir.Identity().Predecessor == ""
}

// bootstrapPeers returns the nodes to found a cluster with, if that falls to this
// node now. Nobody founds one beside a node that has one, or that may.
func (n *Node) bootstrapPeers() []gossip.Node {
	if n.gossip.Mismatch() != nil {
		return nil
	}
	if n.port.CalledForOtherInstance(lostMemberWindow) {
		n.throttledLog.Info("a cluster has a member at this address; waiting to join it")
		return nil
	}
	nodes := n.gossip.Alive()
	for i, node := range nodes {
		if node.ClusterID != "" || node.Expect > len(nodes) {
			return nil
		}
		if i > 0 && node.ID == nodes[i-1].ID {
			n.throttledLog.Warn("two live nodes have the same id; give each its own --node-id", "id", node.ID)
			return nil
		}
	}
	first := slices.IndexFunc(nodes, func(node gossip.Node) bool { return node.Expect > 0 })
	if first < 0 || nodes[first].Instance != string(n.self.Address) {
		return nil
	}
	return nodes
}

// allAgree asks each founder, since gossip may be out of date. If every one is
// blank and sees the same founders, none of them is part of a rival group.
func (n *Node) allAgree(peers []gossip.Node) bool {
	instances := instancesOf(peers)
	for _, instance := range instances {
		if instance == string(n.self.Address) {
			continue
		}
		if r, err := n.reportOf(n.ctx, instance); err != nil || !r.Blank || !slices.Equal(r.Sees, instances) {
			return false
		}
	}
	return true
}

func instancesOf(nodes []gossip.Node) []string {
	instances := make([]string, len(nodes))
	for i, node := range nodes {
		instances[i] = node.Instance
	}
	return instances
}

func (n *Node) bootstrap(peers []gossip.Node) error {
	n.bootstrapMu.Lock()
	defer n.bootstrapMu.Unlock()
	if n.dir.Identity().ClusterID != "" {
		return nil
	}
	var configuration raft.Configuration
	for _, node := range peers {
		configuration.Servers = append(configuration.Servers, serverOf(node.ID, node.Instance))
	}
	// Raft will not bootstrap while there is a term, as after a crash in an earlier attempt.
	if err := n.logStore.SetTerm(0); err != nil {
		return err
	}
	if _, err := await(n.ctx, func() raft.Future { return n.raft.BootstrapCluster(configuration) }); err != nil {
		return err
	}
	if err := n.finishBootstrap(); err != nil {
		return err
	}
	n.log.Info("formed a new cluster", "voters", len(peers))
	n.transport.Campaign(1)
	return nil
}

// finishBootstrap names the cluster after its founder. A node has a log and no
// cluster only between the steps of founding, also across a crash.
func (n *Node) finishBootstrap() error {
	last, err := n.logStore.LastIndex()
	if err != nil || last == 0 || n.dir.Identity().ClusterID != "" {
		return err
	}
	return n.dir.Update(func(id *datadir.Identity) { id.ClusterID = id.Instance })
}

func (n *Node) adopt(clusterID string) error {
	n.bootstrapMu.Lock()
	defer n.bootstrapMu.Unlock()
	if clusterID == "" || n.failed.Err() != nil {
		return errors.New("the cluster is not founded yet")
	}
	if n.dir.Identity().ClusterID != "" {
		return nil
	}
	return n.dir.Update(func(id *datadir.Identity) { id.ClusterID = clusterID })
}

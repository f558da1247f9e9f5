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
	// lostMemberWindow is longer than the time between two calls of a cluster to a member
	// that it has lost.
	lostMemberWindow = 3 * time.Second
)

// bootstrapWhenReady forms a new cluster once enough blank nodes have met. One of them
// bootstraps Raft, and the others adopt its cluster id when it asks for their votes. It
// returns once this node has a log.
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
			// The bootstrap is half done, so this node must stop before another cluster adopts
			// it.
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
	// From here on this node reports that it is not blank, so no other node bootstraps
	// with it.
	n.bootstrapping.Store(true)
	if n.allAgree(peers) {
		if err := n.bootstrap(peers); err != nil {
			return err
		}
	}
	n.bootstrapping.Store(false)
	return nil
}

// becomeBlank drops the cluster id of a node that was adopted and never got an entry,
// because the bootstrapping node lost its disk. With that id it would keep the others
// from ever forming a cluster. It has acknowledged nothing, and it keeps its term and
// vote in case that cluster does call again.
func (n *Node) becomeBlank() error {
	n.bootstrapMu.Lock()
	defer n.bootstrapMu.Unlock()
	if n.port.HasRaftCaller() || n.raft.LastIndex() > 0 {
		return nil
	}
	n.log.Warn("the cluster that adopted this node has sent it nothing; it is blank again")
	return n.dir.Update(func(id *datadir.Identity) { id.ClusterID = "" })
}

// bootstrappedByMistake reports whether this node looks like a wiped member of another
// cluster. If such a node starts without --join while that cluster is down, it forms its
// own. A recovered node is different: it is expected to meet its predecessor.
func (n *Node) bootstrappedByMistake(mismatch error) bool {
	return errors.Is(mismatch, gossip.ErrOtherCluster) && len(n.cfg.Join) == 0 && len(n.members()) == 1 && n.dir.Identity().Predecessor == ""
}

// bootstrapPeers returns the nodes to form a cluster with, or nil if this node should
// not bootstrap now. Only the lowest id that has --bootstrap-expect does, and only if no
// node in sight has a cluster.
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

// allAgree asks each of the peers directly, since gossip may be out of date. If every
// one is blank and sees the same peers, none is about to bootstrap with another group.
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

// finishBootstrap gives the cluster its id, which is this node's instance. A node with a
// log and no cluster id has crashed in the middle of a bootstrap, so Open calls this
// too.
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
		return errors.New("the cluster is not formed yet")
	}
	if n.dir.Identity().ClusterID != "" {
		return nil
	}
	return n.dir.Update(func(id *datadir.Identity) { id.ClusterID = clusterID })
}

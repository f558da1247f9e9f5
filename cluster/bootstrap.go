package cluster

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/datadir"
	"github.com/rookery-store/rookery/internal/gossip"
	"github.com/rookery-store/rookery/internal/wait"
)

// bootstrapWhenReady founds a cluster once enough blank nodes have met. One of
// them does it, and the others are adopted when it asks for their votes.
func (n *Node) bootstrapWhenReady() {
	if n.cfg.BootstrapExpect == 0 {
		return
	}
	select {
	case <-n.gossip.Tried():
	case <-n.ctx.Done():
		return
	}
	for n.dir.Identity().ClusterID == "" {
		if founders := n.founders(); founders != nil {
			// From here on this node is no use to a rival founder.
			n.aboutToFound.Store(true)
			if n.allAgree(founders) {
				if err := n.found(founders); err != nil {
					// Half founded, this node must not be adopted by another cluster.
					n.fail(fmt.Errorf("form a cluster: %w", err))
					return
				}
			}
			n.aboutToFound.Store(false)
		}
		if !wait.For(n.ctx, 50*time.Millisecond) {
			return
		}
	}
}

// founders returns the nodes to found a cluster with, if that falls to this
// node now. Nobody founds one beside a node that has one, or that may.
func (n *Node) founders() []gossip.Node {
	if n.gossip.Dissent() != nil {
		return nil
	}
	nodes := n.gossip.Alive()
	for i, node := range nodes {
		if node.ClusterID != "" || node.Expect > len(nodes) {
			return nil
		}
		if i > 0 && node.ID == nodes[i-1].ID {
			n.quiet.Warn("two live nodes have the same id; give each its own --node-id", "id", node.ID)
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
func (n *Node) allAgree(founders []gossip.Node) bool {
	instances := instancesOf(founders)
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

func (n *Node) found(founders []gossip.Node) error {
	n.founding.Lock()
	defer n.founding.Unlock()
	if n.dir.Identity().ClusterID != "" {
		return nil
	}
	var configuration raft.Configuration
	for _, node := range founders {
		configuration.Servers = append(configuration.Servers, serverOf(node.ID, node.Instance))
	}
	if _, err := await(n.ctx, func() raft.Future { return n.raft.BootstrapCluster(configuration) }); err != nil {
		return err
	}
	if err := n.finishFounding(); err != nil {
		return err
	}
	n.log.Info("formed a new cluster", "voters", len(founders))
	n.transport.Campaign(1)
	return nil
}

// finishFounding names the cluster after its founder. A node has a log and no
// cluster only between the steps of founding, also across a crash.
func (n *Node) finishFounding() error {
	last, err := n.logStore.LastIndex()
	switch {
	case err != nil || n.dir.Identity().ClusterID != "":
		return err
	case last == 0:
		// Raft writes the term first, and will not bootstrap again while it is there.
		return n.logStore.SetTerm(0)
	}
	return n.dir.Update(func(id *datadir.Identity) { id.ClusterID = id.Instance })
}

func (n *Node) adopt(clusterID string) error {
	n.founding.Lock()
	defer n.founding.Unlock()
	if clusterID == "" || n.failed.Err() != nil {
		return errors.New("the cluster is not founded yet")
	}
	if n.dir.Identity().ClusterID != "" {
		return nil
	}
	return n.dir.Update(func(id *datadir.Identity) { id.ClusterID = clusterID })
}

package cluster

import (
	"maps"
	"time"

	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/node/gossip"
)

const (
	maintenanceInterval = 250 * time.Millisecond
	// flushAfter is how long writes must have paused for the state to be flushed.
	flushAfter = time.Second
)

// runMaintenance does the small periodic jobs of every node.
func (n *Node) runMaintenance() {
	for {
		n.announce()
		n.checkMembersSpace()
		n.followFormat()
		n.rememberPeers()
		n.noticeCutOff()
		if !wait.Tick(n.ctx, maintenanceInterval) {
			return
		}
	}
}

// flushWhenIdle flushes the state when writes pause. Durability does not need it. But a
// node that restarts without a quorum cannot replay its log, so its stale reads see only
// what was flushed.
func (n *Node) flushWhenIdle() {
	applied := n.state.Applied()
	for flushed := applied; wait.Tick(n.ctx, flushAfter); applied = n.state.Applied() {
		if applied != flushed && applied == n.state.Applied() && n.disk.hasRoom(0) && n.state.Flush() == nil {
			flushed = applied
		}
	}
}

func (n *Node) announce() {
	low := !n.disk.hasRoom(0)
	cluster := n.dir.Identity().ClusterID
	format := n.state.Format()
	n.gossip.Announce(func(meta *gossip.Meta) { meta.LowDisk, meta.ClusterID, meta.ClusterFormat = low, cluster, format })
}

func (n *Node) checkMembersSpace() {
	var short *string
	for _, member := range n.members() {
		if node, _ := n.gossip.Find(string(member.Address)); node.Alive && node.LowDisk {
			short = &node.ID
		}
	}
	switch was := n.shortOfSpace.Swap(short); {
	case was == nil && short != nil:
		n.log.Warn("refusing writes: a member's disk is nearly full", "member", *short)
	case was != nil && short == nil:
		n.log.Info("taking writes again: every live member has disk space")
	}
}

// rememberPeers stores where the members are, so that after a restart they find
// each other even if the nodes named by --join are gone.
func (n *Node) rememberPeers() {
	known := n.dir.Identity().Peers
	peers := map[string]string{}
	for _, member := range n.members() {
		id := nameOf(member)
		if node, found := n.gossip.Find(string(member.Address)); found && member.ID != n.self.ID {
			peers[id] = node.GossipAddr
		} else if addr, ok := known[id]; ok {
			peers[id] = addr
		}
	}
	if maps.Equal(peers, known) {
		return
	}
	if err := n.dir.Update(func(id *datadir.Identity) { id.Peers = peers }); err != nil {
		n.throttledLog.Warn("cannot store the members' addresses", "error", err)
	}
}

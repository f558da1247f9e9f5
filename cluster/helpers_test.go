package cluster

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/fsm"
)

// openNode starts a node of this process, after setUp has had its way with it.
func openNode(t *testing.T, cfg Config, setUp func(*Node)) *Node {
	t.Helper()
	n, err := Open(t.Context(), cfg)
	must(t, err)
	t.Cleanup(func() {
		if n.ctx.Err() == nil {
			must(t, n.Close())
		}
	})
	setUp(n)
	n.Start()
	return n
}

func asItIs(*Node) {}

func gossipAddr(n *Node) string {
	self, _ := n.gossip.Find(string(n.self.Address))
	return self.GossipAddr
}

// memberConfig is for a node that forms a cluster of a size, or with 0 only joins one.
func memberConfig(t *testing.T, id string, size int, join ...*Node) Config {
	cfg := loneConfig(t.TempDir(), vfs.NewMem())
	cfg.NodeID, cfg.BootstrapExpect = id, size
	cfg.HeartbeatTimeout, cfg.ElectionTimeout = time.Second, time.Second
	for _, n := range join {
		cfg.Join = append(cfg.Join, gossipAddr(n))
	}
	return cfg
}

// startThree returns a ready cluster, with its leader first.
func startThree(t *testing.T, setUp func(*Node)) []*Node {
	t.Helper()
	var nodes []*Node
	for i := range 3 {
		nodes = append(nodes, openNode(t, memberConfig(t, fmt.Sprint("n", i+1), 3, nodes...), setUp))
	}
	awaitReady(t, nodes...)
	leader := slices.IndexFunc(nodes, (*Node).Leads)
	nodes[0], nodes[leader] = nodes[leader], nodes[0]
	return nodes
}

func awaitReady(t *testing.T, nodes ...*Node) {
	t.Helper()
	eventually(t, "the nodes are ready", func() bool {
		return !slices.ContainsFunc(nodes, func(n *Node) bool { return n.Ready() != nil })
	})
}

func submit[R fsm.Result](t *testing.T, n *Node, cmd fsm.Command[R]) R {
	t.Helper()
	result, _, err := Submit(t.Context(), n, cmd, nil)
	must(t, err)
	return result
}

// heldApplies keeps a node's state machine inside an apply while it is locked.
type heldApplies struct {
	heldSyncs
	node *Node
}

func holdApplies(n *Node) {
	n.metrics.applySeconds = &heldApplies{heldSyncs{Histogram: n.metrics.applySeconds}, n}
}

func (h *heldApplies) Observe(seconds float64) {
	h.node.disk.apply.began.set(time.Now().Add(-time.Hour))
	defer h.node.disk.apply.began.clear()
	h.heldSyncs.Observe(seconds)
}

func applies(n *Node) *heldApplies { return n.metrics.applySeconds.(*heldApplies) }

// lastSeq reads the context of these tests linearizably.
func lastSeq(t *testing.T, n *Node) uint64 {
	t.Helper()
	must(t, n.Barrier(t.Context()))
	var info fsm.ContextInfo
	must(t, n.State().Read(func(view *fsm.View) (err error) {
		info, err = view.Context(create.ID)
		return err
	}))
	return info.Context.LastSeq
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for timeouts of several seconds")
	}
}

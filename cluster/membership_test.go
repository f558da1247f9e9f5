package cluster

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"testing"
	"time"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/node/gossip"
)

func TestARemovedNonVoterStaysOut(t *testing.T) {
	t.Parallel()
	leader := openNode(t, memberConfig(t, "one", 1), asItIs)
	awaitReady(t, leader)
	openNode(t, memberConfig(t, "two", 0, leader), func(n *Node) { n.BeforeVoting(func() bool { return false }) })
	eventually(t, "it has joined", func() bool { return len(leader.members()) == 2 })
	must(t, leader.Remove(t.Context(), "two"))
	if poll(t.Context(), time.Second, func() bool { return len(leader.members()) > 1 }) {
		t.Error("it has joined again")
	}
}

func TestABootstrapGoesOnAfterItsNodeLosesItsDisk(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	// The bootstrapping node has asked this one for its vote, and sent it nothing else.
	adopted := openNode(t, memberConfig(t, "a", 3), func(n *Node) {
		must(t, errors.Join(n.adopt("lost"), n.logStore.SetTerm(2)))
		n.announce()
	})
	second := openNode(t, memberConfig(t, "b", 3, adopted), asItIs)
	awaitReady(t, adopted, second, openNode(t, memberConfig(t, "c", 3, adopted), asItIs))
	if id := adopted.dir.Identity().ClusterID; id == "lost" || id != second.dir.Identity().ClusterID {
		t.Errorf("the adopted node is in cluster %s", id)
	}
}

func TestANodeStopsBeforeItJoinsAClusterOfANewerFormat(t *testing.T) {
	t.Parallel()
	newer, err := gossip.Start(gossip.Config{
		Bind: netip.MustParseAddrPort("127.0.0.1:0"), Log: slog.New(slog.DiscardHandler), Seeds: func() []string { return nil },
		Self: gossip.Node{ID: "newer", Instance: "i", Meta: gossip.Meta{ClusterID: "c", MaxFormat: 9, ClusterFormat: dataformat.Max + 1}},
	})
	must(t, err)
	defer newer.Close()
	cfg := memberConfig(t, "old", 0)
	cfg.Join = []string{newer.Alive()[0].GossipAddr}
	n := openNode(t, cfg, asItIs)
	eventually(t, "it has failed", func() bool { return n.Failed().Err() != nil })
	if err := context.Cause(n.Failed()); !errors.Is(err, dataformat.ErrNewer) {
		t.Error(err)
	}
}

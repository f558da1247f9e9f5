package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestTheClusterFormsAgainOnNewAddressesAndOnEachOthers(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Network: true})
	id := c.Nodes[0].Status().ClusterID
	for _, hosts := range [][]int{{11, 12, 13}, {12, 13, 11}} {
		c.Nodes[0].MustAppend(5)
		c.Nodes[1].MustUpload(100)
		c.KillAll()
		for i, n := range c.Nodes {
			n.MoveTo(tc.HostIP(hosts[i]))
		}
		c.JoinCurrentAddresses()
		c.StartAll()
		c.Check()
	}
	if now := c.Nodes[2].Status().ClusterID; now != id {
		t.Errorf("the cluster is now %s, not %s", now, id)
	}
}

func TestANodeMovesWhileTheOthersThinkItAlive(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Network: true})
	leader, followers := c.Roles()
	load := c.Load(leader)
	followers[0].Kill()
	followers[0].MoveTo(tc.HostIP(21))
	followers[0].Start()
	c.AwaitReady()
	load.StopClean()
	c.Check()
}

func TestMembersFindEachOtherWhenTheirSeedIsGone(t *testing.T) {
	t.Parallel()
	c := tc.New(t, tc.Options{})
	c.Join = c.Nodes[0].GossipAddr()
	c.StartAll()
	c.AwaitReady()
	c.Nodes[1].MustAppend(5)
	tc.Eventually(t, "a node to store its peers", func() error {
		identity, _ := os.ReadFile(filepath.Join(c.Nodes[1].Dir, "node.json"))
		return tc.Want(strings.Contains(string(identity), c.Nodes[2].GossipAddr()), string(identity))
	})
	c.KillAll()
	c.Nodes[1].Start()
	c.Nodes[2].Start()
	c.AwaitReady(c.Nodes[1:]...)
	c.StartAll()
	c.Check()
}

func TestNodesWaitForJoinNamesToResolve(t *testing.T) {
	t.Parallel()
	c := tc.New(t, tc.Options{Network: true})
	c.Join = "rookery.test:4200"
	hosts := filepath.Join(t.TempDir(), "hosts")
	names := "127.0.0.1 localhost\n"
	must(t, os.WriteFile(hosts, []byte(names), 0o600))
	for _, n := range c.Nodes {
		n.HostsFile = hosts
		names += n.IP + " rookery.test\n"
		n.Start()
		n.AwaitLog("cannot join a node yet")
	}
	for _, n := range c.Nodes {
		n.AwaitLive()
		tc.Throughout(t, time.Second, "while the name is unknown", n.Unready)
	}

	must(t, os.WriteFile(hosts, []byte(names), 0o600))
	c.AwaitReady()
	c.Nodes[0].MustAppend(3)
	c.Check()
}

func TestANodeOfAnotherClusterAtAMembersAddressIsRefused(t *testing.T) {
	t.Parallel()
	ours, theirs := tc.Start(t, tc.Options{}), tc.Start(t, tc.Options{})
	leader, followers := ours.Roles()
	member := followers[0]
	// It has the member's id too, as in two deployments from one template.
	intruder := theirs.Nodes[slices.Index(ours.Nodes, member)]
	intruder.MustAppend(40)
	load := ours.Load(leader)
	unmoved := stillLeads(leader)

	member.Kill()
	intruder.Kill()
	intruder.RaftPort, intruder.GossipPort, member.RaftPort, member.GossipPort = member.RaftPort, member.GossipPort, tc.FreePorts(), tc.FreePorts()
	intruder.Start()
	intruder.AwaitLog("refused a connection from another node")
	tc.Eventually(t, "gossip to refuse", func() error {
		return tc.Want(strings.Contains(leader.Log()+followers[1].Log()+intruder.Log(), "refused to gossip"), "nobody has logged it")
	})
	theirs.Check()
	tc.Eventually(t, "the member to count as dead", func() error {
		live := leader.Metric("rookery_gossip_members")
		return tc.Want(live == 2 && alive(leader) == 2, fmt.Sprint(live, " nodes are alive"))
	})
	if r := intruder.Must(http.StatusOK, get, tc.Conversation, ""); r.Version != 40 {
		t.Errorf("the other cluster is at version %d", r.Version)
	}

	member.Start()
	must(t, unmoved())
	load.StopClean()
	ours.Check()
}

func TestANodeAdvertisesTheAddressThatLeadsToItsPeers(t *testing.T) {
	t.Parallel()
	c := tc.New(t, tc.Options{Network: true, Flags: []string{"--raft-addr", ":4100", "--gossip-addr", ":4200"}})
	for i, n := range c.Nodes {
		// memberlist takes these for public addresses. They exist only inside the test's namespaces.
		n.MoveTo(fmt.Sprint("11.0.0.", i+1))
		n.AddBridge()
	}
	c.JoinCurrentAddresses()
	c.StartAll()
	c.AwaitReady()
	for i, member := range c.Nodes[0].Status().Members {
		if want := c.Nodes[i].IP + ":4100"; member.Address != want {
			t.Errorf("%s advertises %s, not %s", member.ID, member.Address, want)
		}
	}
}

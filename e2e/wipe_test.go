package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestANodeAloneNeverFormsAClusterOfItsOwn(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	lone := c.Nodes[0]
	lone.MustAppend(10)
	c.KillAll()
	lone.Start()
	wantNoLeader(t, lone)

	lone.Wipe()
	lone.Start()
	wantNoLeader(t, lone)
	c.StartAll()
	c.Check()
}

func TestTwoWipedNodesDoNotBootstrapBesideTheSurvivor(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	survivor, wiped := c.Roles()
	version, id := survivor.MustAppend(10), survivor.Status().ClusterID
	for _, n := range wiped {
		n.Wipe()
	}
	// With a third blank node there would be enough of them.
	c.Add()
	blank := c.Except(survivor)
	c.StartAll()
	tc.Eventually(t, "the survivor to step down", func() error { return tc.Want(survivor.Status().Leader == "", "it leads") })
	tc.Within(t, unreadyLimit, "the survivor to be unready", survivor.Unready)
	wantNoLeader(t, c.Nodes...)
	for _, n := range blank {
		if s := n.Status(); s.ClusterID != "" {
			t.Errorf("%s has joined cluster %s", n.ID, s.ClusterID)
		}
	}

	// Out of its sight they do form another cluster, which must leave it alone.
	survivor.Kill()
	c.AwaitReady(blank...)
	blank[0].Must(http.StatusOK, put, "/v1/contexts/other", `{"token_budget":1}`)
	survivor.Start()
	survivor.AwaitLog("another cluster")
	wantNoLeader(t, survivor)
	if s := survivor.Status(); s.ClusterID != id {
		t.Errorf("the survivor is now in cluster %s", s.ClusterID)
	}

	c.KillAll()
	tc.Run(t, "recover", "--data-dir", survivor.Dir).Expect(t, 0, "Recovered")
	for _, n := range blank {
		n.Wipe()
	}
	survivor.Start()
	c.AwaitReady(survivor)
	c.StartAll()
	c.Check()
	if r := survivor.Must(http.StatusOK, get, tc.Conversation, ""); r.Version != version {
		t.Errorf("version %d, want %d", r.Version, version)
	}
}

func TestAWipedNodeDoesNotVoteBeforeItHasCaughtUp(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	a, followers := c.Roles()
	b, behind := followers[0], followers[1]
	behind.Kill()
	a.MustAppend(10)
	a.MustUpload(100)
	a.Kill()
	b.Wipe()

	b.Start()
	behind.Start()
	wantNoLeader(t, b, behind)
	a.Start()
	c.Check()
}

func TestAWipedNodeRejoinsAndRegainsStateAndChunks(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Flags: tc.Snapshotting})
	var chunks []string
	for range 20 {
		chunks = append(chunks, c.Nodes[0].MustUpload(50_000))
	}
	// In the end no disk is left that the chunks were uploaded to.
	for _, n := range c.Nodes {
		load := c.Load(c.Except(n)...)
		n.Wipe()
		n.Start()
		c.AwaitReady()
		for _, content := range chunks {
			if _, err := os.Stat(n.ChunkFile(content)); err != nil {
				t.Fatalf("%s is ready without a chunk: %v", n.ID, err)
			}
		}
		load.StopClean()
	}
	c.Check()
}

func TestASecondNodeWithAMembersIDIsKeptOut(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	leader, followers := c.Roles()
	leader.MustAppend(3)
	twin := c.Add()
	c.Retire(twin)
	twin.ID = followers[0].ID
	twin.Start()
	leader.AwaitLog("has the id of a live member")
	must(t, twin.Unready())
	c.Check()
}

func TestANodeThatLostOnlyItsLogRefusesToStart(t *testing.T) {
	t.Parallel()
	n := tc.Start(t, tc.Options{Size: 1}).Nodes[0]
	n.Kill()
	must(t, os.Remove(filepath.Join(n.Dir, "raft.db")))
	tc.Run(t, n.Args()...).Expect(t, 1, "raft.db is missing")
}

func TestAWipedFirstNodeDoesNotElectItselfFromAnOldMembership(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 1, Flags: []string{"--heartbeat-timeout", "200ms"}})
	first := c.Nodes[0]
	// For all of these entries, the first node is the only voter.
	first.MustAppend(3000)
	others := []*tc.Node{c.Add(), c.Add()}
	for _, n := range c.Nodes {
		n.Flags = []string{"--bootstrap-expect", "0"}
	}
	c.StartAll()
	c.AwaitReady()
	c.JoinCurrentAddresses()

	for attempt := 0; ; attempt++ {
		first.Wipe()
		first.Start()
		tc.Eventually(t, "the first node to start catching up", func() error {
			return tc.Want(strings.Contains(string(first.Do(get, tc.Conversation+"?consistency=stale", "").Body), "last_seq"), "it has nothing")
		})
		for _, n := range others {
			n.Pause()
		}
		caughtMidway := len(first.Status().Members) == 1
		if caughtMidway {
			tc.Throughout(t, 2*time.Second, "a node with only the start of the log", func() error {
				return tc.Want(first.Metric("rookery_raft_leader") == 0, "it leads")
			})
		}
		for _, n := range others {
			n.Resume()
		}
		c.Check()
		if caughtMidway {
			return
		}
		if attempt == 10 {
			t.Fatal("the first node always caught up before it could be cut off")
		}
	}
}

func TestAMemberThatRestartsKeepsItsPlaceBesideABlankTwin(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	leader, followers := c.Roles()
	member, twin := followers[0], c.Add()
	c.Retire(twin)
	twin.ID = member.ID
	twin.Start()
	leader.AwaitLog("has the id of a live member")
	member.Kill()
	tc.Throughout(t, 3*time.Second, "while the member restarts", twin.Unready)
	member.Start()
	leader.MustAppend(3)
	c.Check()

	t.Log("once it is gone for 30 s, the twin is its replacement")
	member.Kill()
	c.Retire(member)
	c.Nodes = append(c.Nodes, twin)
	c.Check()
}

func TestALoneNodeThatHasGrownFindsItsClusterAgain(t *testing.T) {
	t.Parallel()
	c := tc.New(t, tc.Options{Size: 1})
	first, others := c.Nodes[0], []*tc.Node{c.Add(), c.Add()}
	for _, n := range c.Nodes {
		n.Flags = []string{"--bootstrap-expect", "0"}
	}
	first.WithoutJoin = true
	c.StartAll()
	c.AwaitReady()
	first.MustAppend(3)
	id := first.Status().ClusterID

	first.Wipe()
	first.Start()
	c.Check()
	must(t, tc.Want(first.Status().ClusterID == id, "it has formed another cluster"))

	t.Log("with the others down it cannot know, and says so when they return")
	c.KillAll()
	first.Wipe()
	first.Start()
	c.AwaitReady(first)
	c.StartAll()
	c.AwaitReady(others...)
	tc.Eventually(t, "the lone node to notice", func() error {
		r := first.Do(get, "/health/ready", "")
		return tc.Want(strings.Contains(r.Reason, "runbook.md#two-clusters"), r.String())
	})
	first.Wipe()
	first.Start()
	c.Check()
}

package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestAReplyLostOnItsWayToTheForwarderHasOneEffect(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Network: true})
	for _, killLeader := range []bool{false, true} {
		leader, followers := c.Roles()
		const failed = `rookery_forwarded_batches_total{result="error"}`
		forwarder, before := followers[0], followers[0].Metric(failed)
		load := c.LoadWith(4, 0, forwarder)

		// Raft's own connections are made by the leader, so they go on working.
		tc.Eventually(t, "a commit that the forwarder has not heard of", func() error {
			forwarder.Filter(leader, "tcp sport 4100 reject with tcp reset")
			for end := time.Now().Add(500 * time.Millisecond); time.Now().Before(end); time.Sleep(20 * time.Millisecond) {
				if leader.Must(http.StatusOK, get, tc.Conversation, "").Version > uint64(c.Acknowledged()) {
					return nil
				}
			}
			// The reset came between two batches, or before the leader had read one.
			c.Heal()
			load.Await(20)
			return errors.New("all are acknowledged")
		})
		if killLeader {
			leader.Kill()
		}
		c.Heal()
		load.StopClean()
		if forwarder.Metric(failed) == before {
			t.Fatal("no reply was lost")
		}
		c.StartAll()
		c.AwaitReady()
	}
	c.Check()
}

func TestAnIsolatedLeaderRefusesAndReturnsQuietly(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Network: true})
	old, others := c.Roles()
	load := c.Load(others...)
	c.Isolate(old)
	tc.Within(t, unreadyLimit, "the old leader to be unready", old.Unready)
	wantNoQuorum(t, old)
	unmoved := stillLeads(c.Leader(others...))

	c.Heal()
	c.AwaitReady()
	tc.Throughout(t, 2*time.Second, "after the old leader's return", unmoved)
	load.StopClean()
	c.Check()
}

func TestALeaderThatHearsNothingIsReplaced(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Network: true})
	old, others := c.Roles()
	load := c.Load(others...)
	for _, n := range others {
		old.Filter(n, "drop")
	}
	wantNoQuorum(t, old)
	c.Leader(others...)
	c.Heal()
	load.StopClean()
	c.Check()
}

func TestOneFollowersBadLinkUnseatsNobody(t *testing.T) {
	t.Parallel()
	for name, cut := range map[string]func(leader, follower *tc.Node){
		"it hears nothing":            func(l, f *tc.Node) { f.Filter(l, "drop") },
		"it is not heard":             func(l, f *tc.Node) { l.Filter(f, "drop") },
		"the leader cannot call it":   func(l, f *tc.Node) { f.Filter(l, "tcp dport 4100 drop") },
		"the leader refuses its call": func(l, f *tc.Node) { l.Filter(f, "tcp dport 4100 reject with tcp reset") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := tc.Start(t, tc.Options{Network: true})
			leader, followers := c.Roles()
			unmoved, load := stillLeads(leader), c.Load(leader, followers[1])
			cut(leader, followers[0])
			tc.Within(t, unreadyLimit+time.Second, "the follower to be unready", followers[0].Unready)
			wantNoQuorum(t, followers[0])
			c.Heal()
			c.AwaitReady()
			must(t, unmoved())
			load.StopClean()
			c.Check()
		})
	}
}

func TestAFlappingFollowerUnseatsNobody(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Network: true})
	leader, followers := c.Roles()
	unmoved, load, flapping := stillLeads(leader), c.Load(leader, followers[1]), c.Load(followers[0])
	for i := range 6 {
		c.Isolate(followers[0])
		tc.Throughout(t, time.Duration(i+1)*300*time.Millisecond, "while the link is down", unmoved)
		c.Heal()
		tc.Throughout(t, 300*time.Millisecond, "while the link is up", unmoved)
	}
	flapping.Await(20)
	flapping.Stop()
	load.StopClean()
	c.Check()
}

func TestPartitioningLeaderAfterLeaderLeavesTheReplicasEqual(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Network: true, Flags: slices.Concat(tc.Snapshotting, []string{"--heartbeat-timeout", "200ms"})})
	load := c.Load()
	for range 10 {
		leader, others := c.Roles()
		c.Isolate(leader)
		c.Leader(others...)
		load.Await(10)
		c.Heal()
	}
	load.Stop()
	c.Check()
}

func TestAnOldLeaderWithUncommittedEntriesCatchesUpBySnapshot(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Network: true, Flags: []string{"--snapshot-threshold", "1", "--trailing-logs", "0"}})
	old, others := c.Roles()
	old.MustAppend(5)
	c.Isolate(old)
	var writers sync.WaitGroup
	for range 8 {
		writers.Go(func() {
			if r := old.Append(); r.Status != http.StatusServiceUnavailable {
				t.Errorf("the isolated leader answered %s", r)
			}
		})
	}
	writers.Wait()

	// A node has only a few entries in flight. Make them enough for a snapshot to fall among them.
	old.Kill()
	last := appendToLog(t, old, 60, func(index uint64) []byte { return putContextBatch(index, "ghost") })
	leader := c.Leader(others...)
	leader.MustAppend(5)
	awaitLogCut(t, last-60, others...)
	// A new leader has no request left over from before the cut.
	leader = c.Except(old, leader)[0]
	transferTo(t, leader)
	if s := leader.Status(); s.SnapshotIndex >= last {
		t.Fatalf("the snapshot at %d is not inside the uncommitted entries, which end at %d", s.SnapshotIndex, last)
	}

	c.Heal()
	old.Start()
	c.AwaitReady()
	if installs := old.Metric("rookery_raft_snapshots_installed_total"); installs < 1 || installs > 2 {
		t.Errorf("the old leader installed %v snapshots", installs)
	}
	transferTo(t, old)
	old.MustAppend(5)
	old.Must(http.StatusNotFound, get, "/v1/contexts/ghost", "")
	c.Check()
}

func TestAnInterruptedTransferLeavesTheNodeAbleToLead(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Network: true})
	leader, followers := c.Roles()
	transfer := fmt.Sprintf(`{"to":%q}`, followers[0].ID)

	// The transfer target stops answering.
	followers[0].Pause()
	leader.Must(http.StatusConflict, post, "/v1/cluster/transfer-leader", transfer)
	leader.MustAppend(3)
	followers[0].Resume()
	c.AwaitReady()
	transferTo(t, leader)

	// The leader is deposed during the transfer.
	c.Isolate(leader)
	if r := leader.Do(post, "/v1/cluster/transfer-leader", transfer); r.Status == http.StatusOK {
		t.Fatalf("an isolated leader handed over: %s", r)
	}
	c.Leader(followers...)
	c.Heal()
	c.AwaitReady()
	transferTo(t, leader)
	leader.MustAppend(3)
	c.Check()
}

func TestGossipHealsAfterItHasForgottenANode(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Network: true})
	leader, followers := c.Roles()
	leader.MustAppend(3)
	c.Isolate(followers[0])
	tc.Eventually(t, "gossip to lose the node", func() error { return tc.Want(alive(leader) == 2 && alive(followers[0]) == 1, "it has not") })

	// memberlist forgets a dead node after 30 seconds.
	tc.Throughout(t, 35*time.Second, "a voter that gossip has lost", func() error {
		return tc.Want(len(voters(leader)) == 3, "it lost its vote")
	})
	c.Heal()
	for _, n := range c.Nodes {
		tc.Eventually(t, n.ID+" to see every node", func() error { return tc.Want(alive(n) == 3, "it does not") })
	}
	c.Check()
}

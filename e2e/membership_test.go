package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestGrowingToFiveAndBackUnderLoad(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Flags: tc.Snapshotting})
	first := slices.Clone(c.Nodes)
	first[0].MustUpload(1000)
	leader := c.Leader()
	load := c.Load()

	added := []*tc.Node{c.Add(), c.Add()}
	c.StartAll()
	c.AwaitReady()
	for _, n := range added {
		promoted := `is now a voter" id=` + n.ID
		leader.AwaitLog(promoted)
		if before, _, _ := strings.Cut(leader.Log(), promoted); !strings.Contains(before, `as a non-voter" id=`+n.ID) {
			t.Errorf("%s did not join as a non-voter first", n.ID)
		}
	}
	if ids := voters(leader); len(ids) != 5 {
		t.Fatalf("the voters are %v", ids)
	}

	// The first to go is the leader.
	added[0].Run("cluster", "transfer-leader", added[0].ID).Expect(t, 0, added[0].ID+" is the leader")
	for _, n := range added {
		first[0].Run("cluster", "remove", n.ID).Expect(t, 0, "Removed "+n.ID)
		c.Retire(n)
		tc.Eventually(t, "the removed node to be unready", n.Unready)
	}
	leader = c.Leader()
	tc.Throughout(t, 2*time.Second, "while the removed nodes still run", func() error {
		return tc.Want(len(leader.Status().Members) == 3, "one has come back")
	})
	load.StopClean()
	c.Check()
}

func TestOneNodeGrowsIntoThree(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 1})
	load := c.Load()
	c.Add().Flags = []string{"--bootstrap-expect", "0"}
	c.Add().Flags = []string{"--bootstrap-expect", "0"}
	c.StartAll()
	c.AwaitReady()
	load.StopClean()
	c.Check()
}

func TestMoreBlankNodesThanExpectedFormOneCluster(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 5, Flags: []string{"--bootstrap-expect", "3"}})
	c.Nodes[4].MustAppend(3)
	c.Check()
}

func TestRemoveRefusesToBreakTheQuorum(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	leader, followers := c.Roles()
	dead, live := followers[0], followers[1]
	leader.MustAppend(3)
	dead.Kill()
	live.Run("cluster", "remove", live.ID).Expect(t, 3, "would lose the quorum")
	live.Run("cluster", "remove", "nobody").Expect(t, 1, "not a member")
	live.Run("cluster", "verify").Expect(t, 1, "not every replica could be checked")
	live.Run("cluster", "transfer-leader", dead.ID).Expect(t, 3, "")
	dead.Run("cluster", "status").Expect(t, 4, "unavailable")

	live.Run("cluster", "remove", dead.ID, "--json").Expect(t, 0, fmt.Sprintf(`"removed": %q`, dead.ID))
	live.Run("cluster", "remove", live.ID).Expect(t, 0, "Removed")
	leader.Run("cluster", "remove", leader.ID).Expect(t, 3, "the last voter")

	// With an empty directory, a removed node may join again.
	live.Wipe()
	dead.Wipe()
	c.StartAll()
	c.Check()
}

func TestAMemberThatMissedAChangeHelpsElectANodeItDoesNotKnow(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	leader, followers := c.Roles()
	absent, replaced := followers[0], followers[1]
	absent.Kill()
	newcomer := c.Add()
	newcomer.Start()
	c.AwaitReady(newcomer)
	leader.Run("cluster", "remove", replaced.ID).Expect(t, 0, "Removed")
	replaced.Kill()
	c.Retire(replaced)
	newcomer.MustAppend(3)

	leader.Kill()
	absent.Start()
	c.AwaitReady(absent, newcomer)
	leader.Start()
	c.Check()
}

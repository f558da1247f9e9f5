package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/admin"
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
		leader.AwaitLog(`is now a voter" id=` + n.ID)
		if joined := strings.Index(leader.Log(), `as a non-voter" id=`+n.ID); joined < 0 {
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

func TestStatusAndVerifyPrintJSON(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	leader, followers := c.Roles()
	load := c.Load()

	var status admin.Status
	must(t, json.Unmarshal([]byte(followers[0].Run("cluster", "status", "--json").Stdout), &status))
	if status.NodeID != followers[0].ID || status.Leader != leader.ID || len(status.Members) != 3 || status.AppliedIndex == 0 {
		t.Errorf("status: %+v", status)
	}
	var v admin.Verification
	must(t, json.Unmarshal([]byte(followers[0].Run("cluster", "verify", "--json").Stdout), &v))
	if !v.Consistent || !v.Complete || v.Index < status.AppliedIndex || len(v.Replicas) != 3 {
		t.Errorf("verify under load: %+v", v)
	}
	var transferred admin.Transferred
	must(t, json.Unmarshal([]byte(leader.Run("cluster", "transfer-leader", "--json").Stdout), &transferred))
	if now := c.Leader(); now == leader || transferred.Leader != now.ID {
		t.Errorf("after a transfer to %q, %s leads", transferred.Leader, now.ID)
	}
	load.StopClean()
	c.Check()
}

func TestVerifyFindsADivergedReplica(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	leader, followers := c.Roles()
	n := followers[0]
	leader.MustAppend(3)
	n.Stop()

	// The replica applies something else in the place of the next entry.
	state, err := fsm.Open(fsm.Options{FS: vfs.Default, Dir: filepath.Join(n.Dir, "state"), Log: slog.New(slog.DiscardHandler)})
	must(t, err)
	_, err = state.Apply([]fsm.Entry{{Index: state.Applied() + 1, Batch: putContextBatch(1, "stray")}})
	must(t, errors.Join(err, state.Close()))
	leader.MustAppend(3)
	n.Start()
	c.AwaitReady()
	leader.Run("cluster", "verify").Expect(t, 1, "the replicas differ")
}

func TestNodesThatDifferInClockAndFlagsHoldTheSameState(t *testing.T) {
	t.Parallel()
	c := tc.New(t, tc.Options{})
	c.Nodes[0].Faults = &tc.Faults{ClockOffset: -48 * time.Hour}
	c.Nodes[1].Faults = &tc.Faults{ClockOffset: 48 * time.Hour}
	c.Nodes[2].Env = []string{"TZ=Asia/Kathmandu", "GOMAXPROCS=1"}
	c.Nodes[2].Flags = []string{"--snapshot-threshold", "3", "--trailing-logs", "1", "--stale-status", "412", "--max-inflight-bytes", "1MiB", "--heartbeat-timeout", "1s"}
	c.StartAll()
	c.AwaitReady()

	// Under the fast clock the first idempotency records expire, on every replica alike.
	for round, i := range []int{0, 2, 1, 0, 2} {
		transferTo(t, c, c.Nodes[i])
		for _, n := range c.Nodes {
			n.MustAppend(3)
			n.Must(http.StatusCreated, post, "/api/roosts/app/versions", tc.PublishBody(fmt.Sprint(round, n.ID), ""), "Idempotency-Key", fmt.Sprint(round, n.ID))
		}
		c.Check()
	}
	messages := c.Nodes[1].Must(http.StatusOK, get, tc.Conversation+"/tail", "").Messages
	for i, m := range messages[1:] {
		if m.InsertedAt.Before(messages[i].InsertedAt) {
			t.Errorf("seq %d was inserted at %s, before the one ahead of it", m.Seq, m.InsertedAt)
		}
	}
	if span := messages[len(messages)-1].InsertedAt.Sub(messages[0].InsertedAt); span < 48*time.Hour {
		t.Errorf("the times span only %s, so the clocks did not differ", span)
	}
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

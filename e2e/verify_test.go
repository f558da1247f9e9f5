package e2e

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"path/filepath"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/adminapi"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestStatusAndVerifyPrintJSON(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	leader, followers := c.Roles()
	load := c.Load()

	status := decode[adminapi.Status](t, followers[0].Run("cluster", "status", "--json"), 0)
	if status.NodeID != followers[0].ID || status.Leader != leader.ID || len(status.Members) != 3 || status.AppliedIndex == 0 {
		t.Errorf("status: %+v", status)
	}
	v := decode[adminapi.Verification](t, followers[0].Run("cluster", "verify", "--json"), 0)
	if !v.Consistent || !v.Complete || v.Index < status.AppliedIndex || len(v.Replicas) != 3 {
		t.Errorf("verify under load: %+v", v)
	}
	transferred := decode[adminapi.Transferred](t, leader.Run("cluster", "transfer-leader", "--json"), 0)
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

	for round, i := range []int{0, 2, 1, 0, 2} {
		transferTo(t, c.Nodes[i])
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
	if span := messages[len(messages)-1].InsertedAt.Sub(messages[0].InsertedAt); span > time.Hour {
		t.Errorf("the times span %s, so a wrong clock was used", span)
	}
	for i, want := range []float64{-48, 48, 0} {
		if got := c.Nodes[i].Metric("rookery_clock_offset_seconds") / 3600; math.Abs(got-want) > 0.01 {
			t.Errorf("%s finds its clock %.2f hours ahead, want %.0f", c.Nodes[i].ID, got, want)
		}
	}
}

func TestResettingTheStoredTimeLetsExpiryGoOn(t *testing.T) {
	t.Parallel()
	const ahead = "rookery_stored_time_ahead_seconds"
	c := tc.New(t, tc.Options{Size: 1})
	n := c.Nodes[0]
	skipACentury(c)
	n.Must(http.StatusOK, put, "/v1/contexts/brief", `{"token_budget":1,"ttl_seconds":1}`)
	must(t, tc.Want(n.Metric(ahead) > 1e9, "the stored time is not ahead"))

	n.Run("cluster", "reset-time").Expect(t, 0, "The stored time was 21")
	must(t, tc.Want(n.Metric(ahead) < 60, "the stored time is still ahead"))
	awaitStatus(t, http.StatusNotFound, func() tc.Reply { return n.Do(get, "/v1/contexts/brief", "") })
}

package e2e

import (
	"fmt"
	"net/http"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestDataOutlivesALeaderKillALostQuorumAndARestart(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Flags: tc.Snapshotting})
	leader, followers := c.Roles()
	a, b := followers[0], followers[1]

	a.MustAppend(30)
	small, large := a.MustUpload(10), a.MustUpload(4<<20)
	first := a.Must(http.StatusCreated, post, "/api/roosts/app/versions", tc.PublishBody("one", "", small))
	second := b.Must(http.StatusCreated, post, "/api/roosts/app/versions", tc.PublishBody("two", "", small, large), "Idempotency-Key", "k")
	signed, _ := leader.SignedPath("download", tc.Hash(large))

	leader.Kill()
	version := b.MustAppend(30)
	late := b.MustUpload(1000)
	if r := a.Must(http.StatusOK, post, "/api/roosts/app/rollback", `{"siteId":"site"}`); r.CurrentVersionID != first.CurrentVersionID {
		t.Fatalf("rollback: %s", r)
	}

	b.Kill()
	tc.Within(t, unreadyLimit, "the last node to be unready", a.Unready)
	if outcome := wantNoQuorum(t, a); outcome != "not_applied" {
		t.Errorf("a write to a node without a leader has the outcome %q", outcome)
	}
	if r := a.Must(http.StatusServiceUnavailable, post, "/api/roosts/app/rollback", `{"siteId":"site"}`); r.Code != "service_unavailable" {
		t.Errorf("rollback without a quorum: %s", r)
	}
	if r := a.Must(http.StatusOK, get, tc.Conversation+"?consistency=stale", ""); r.Version != version {
		t.Errorf("a stale read has version %d, want %d", r.Version, version)
	}
	if s := a.Status(); s.NodeID != a.ID || s.Leader != "" || len(s.Members) != 3 || a.Metric("rookery_ready") != 0 {
		t.Errorf("status without a quorum: %+v", s)
	}
	a.Must(http.StatusOK, get, "/health/live", "")

	a.Kill()
	c.StartAll()
	c.AwaitReady()
	awaitChunk(t, leader, late)
	for _, n := range c.Nodes {
		if r := n.Must(http.StatusOK, get, "/api/roosts/app"+inSite, ""); r.CurrentVersionID != first.CurrentVersionID || r.PreviousVersionID != second.CurrentVersionID {
			t.Errorf("roost on %s: %s", n.ID, r)
		}
		if r := n.Must(http.StatusOK, get, signed, ""); string(r.Body) != large {
			t.Errorf("%s serves other bytes for a URL signed before the restart", n.ID)
		}
		r := n.Must(http.StatusCreated, post, "/api/roosts/app/versions", tc.PublishBody("two", "", small, large), "Idempotency-Key", "k")
		if r.Header.Get("Idempotent-Replayed") != "true" || string(r.Body) != string(second.Body) {
			t.Errorf("repeat on %s: %s", n.ID, r)
		}
	}
	c.Check()
}

func TestAChunkIsOnAMajorityWhenItIsAcknowledged(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	leader, followers := c.Roles()
	followers[1].Kill()
	content := leader.MustUpload(1 << 20)
	path, _ := leader.SignedPath("upload", tc.Hash("refused"))
	leader.Kill()
	awaitChunk(t, followers[0], content) // it has nobody left to fetch from

	if r := followers[0].Must(http.StatusServiceUnavailable, put, path, "refused"); r.Outcome != "not_applied" {
		t.Errorf("upload without a quorum: %s", r)
	}
	c.StartAll()
	c.Check()
	check := fmt.Sprintf(`{"siteId":"site","hashes":[%q,%q]}`, tc.Hash(content), tc.Hash("refused"))
	if r := leader.Must(http.StatusOK, post, "/api/chunks/check", check); len(r.Missing) != 1 || r.Missing[0] != tc.Hash("refused") {
		t.Errorf("check: %s", r)
	}
}

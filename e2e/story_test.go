package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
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

// atOnce sends thirty requests together, spread over the nodes.
func atOnce(c *tc.Cluster, request func(n *tc.Node, i int) tc.Reply) []tc.Reply {
	replies := make([]tc.Reply, 30)
	var wg sync.WaitGroup
	for i := range replies {
		wg.Go(func() { replies[i] = request(c.Nodes[i%len(c.Nodes)], i) })
	}
	wg.Wait()
	return replies
}

func count(replies []tc.Reply, match func(tc.Reply) bool) (n int) {
	for _, r := range replies {
		if match(r) {
			n++
		}
	}
	return n
}

func created(r tc.Reply) bool { return r.Status == http.StatusCreated }

func TestConcurrentGuardedWritesHaveOneWinner(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	version := c.Nodes[0].MustAppend(3)

	appends := atOnce(c, func(n *tc.Node, i int) tc.Reply {
		return n.Do(post, tc.Conversation+"/messages", tc.MessageBody(fmt.Sprint(i), "hello", fmt.Sprint(`,"if_version":`, version)))
	})
	lost := count(appends, func(r tc.Reply) bool { return r.Status == http.StatusConflict && r.CurrentVersion == version+1 })
	if count(appends, created) != 1 || lost != 29 {
		t.Errorf("appends: %v", appends)
	}

	publishes := atOnce(c, func(n *tc.Node, i int) tc.Reply {
		return n.Do(post, "/api/roosts/guarded/versions", tc.PublishBody(fmt.Sprint(i), `,"expectedCurrentVersionId":null`))
	})
	lost = count(publishes, func(r tc.Reply) bool { return r.Status == http.StatusConflict && r.Code == "version_stale" })
	if count(publishes, created) != 1 || lost != 29 {
		t.Errorf("publishes: %v", publishes)
	}

	repeats := atOnce(c, func(n *tc.Node, _ int) tc.Reply {
		return n.Do(post, "/api/roosts/repeated/versions", tc.PublishBody("same", ""), "Idempotency-Key", "k")
	})
	if count(repeats, created) != 30 || count(repeats, func(r tc.Reply) bool { return r.Header.Get("Idempotent-Replayed") == "true" }) != 29 {
		t.Errorf("repeats: %v", repeats)
	}
	c.Check()
}

func TestAWriteIsVisibleToTheNextReadOnAnyNode(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	for i := range 300 {
		version := c.Nodes[i%3].MustAppend(1)
		reader := c.Nodes[i/3%3]
		if r := reader.Must(http.StatusOK, get, tc.Conversation, ""); r.Version != version {
			t.Fatalf("%s reads version %d after %d was acknowledged", reader.ID, r.Version, version)
		}
	}
	c.Check()
}

func TestTheLargestBodiesCauseNoElection(t *testing.T) {
	c := tc.New(t, tc.Options{})
	for _, n := range c.Nodes {
		n.UseRelease()
	}
	c.StartAll()
	c.AwaitReady()
	leader, followers := c.Roles()
	term := leader.Status().Term

	for _, n := range []*tc.Node{leader, followers[0]} {
		must(t, n.AppendText(strings.Repeat("a", 16<<20-200)).Is(http.StatusCreated))
	}
	files := make([]string, 99_999)
	for i := range files {
		files[i] = fmt.Sprintf(`{"path":"%0300d","size":0,"chunks":[]},`, i)
	}
	body := strings.Replace(tc.PublishBody("large", ""), `"files":[`, `"files":[`+strings.Join(files, ""), 1)
	if len(body) < 31<<20 {
		t.Fatalf("the body has only %d bytes", len(body))
	}
	followers[1].Must(http.StatusCreated, post, "/api/roosts/large/versions", body)

	c.Check()
	if now := leader.Status(); now.Term != term || now.Leader != leader.ID {
		t.Errorf("%s leads term %d, after %s led term %d", now.Leader, now.Term, leader.ID, term)
	}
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

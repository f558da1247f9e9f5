package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/request/adminapi"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// roll changes the binaries of a cluster while the other nodes take writes.
type roll struct {
	t *testing.T
	c *tc.Cluster
	// written has what the latest use of every command left, and fills counts those uses.
	written answers
	fills   int
}

func (r *roll) restart(n *tc.Node, released bool, whileDown func()) {
	r.t.Helper()
	load := r.c.Load(r.c.Except(n)...)
	n.Stop()
	whileDown()
	n.UseReleased(released)
	n.Start()
	r.c.AwaitReady()
	load.StopClean()
}

// restartBehind lets the node fall so far behind a leader that it needs a snapshot.
func (r *roll) restartBehind(n *tc.Node, released bool, leader *tc.Node) {
	r.t.Helper()
	transferTo(r.t, leader)
	r.restart(n, released, func() { awaitLogCut(r.t, leader.Status().CommitIndex+2, leader) })
	if n.Metric("rookery_raft_snapshots_installed_total") == 0 || r.c.Leader() != leader {
		r.t.Fatalf("%s got no snapshot from %s", n.ID, leader.ID)
	}
}

// eachLeads has every node lead in turn, while every command goes through the next.
func (r *roll) eachLeads() {
	r.t.Helper()
	load := r.c.Load()
	for i, n := range r.c.Nodes {
		transferTo(r.t, n)
		r.fills++
		r.written = answers{Reads: map[string]json.RawMessage{}}
		for _, path := range fillFixture(r.t, r.c.Nodes[(i+1)%len(r.c.Nodes)], fmt.Sprint("fill", r.fills), &r.written) {
			r.written.Reads[path] = n.Must(http.StatusOK, get, path, "").Body
		}
	}
	load.StopClean()
	r.c.Check()
}

func (r *roll) wantFormats(format int, maxFormats ...int) {
	r.t.Helper()
	s := decode[adminapi.Status](r.t, r.c.Nodes[0].Run("cluster", "status", "--json", "--api-key", rootKey), 0)
	for i, m := range s.Members {
		if s.Format != format || m.MaxFormat != maxFormats[i] || m.Format != m.MaxFormat {
			r.t.Fatalf("the cluster has format %d and %+v, want %d and %v", s.Format, s.Members, format, maxFormats)
		}
	}
}

func TestRollingUpgradeFromTheRelease(t *testing.T) {
	const newest = dataformat.Max
	c := tc.New(t, tc.Options{APIKey: rootKey, Flags: append(fixtureFlags, tc.Snapshotting...)})
	r, n1, n2, n3 := &roll{t: t, c: c}, c.Nodes[0], c.Nodes[1], c.Nodes[2]
	t.Setenv("ROOKERY_API_KEY", rootKey)
	for _, n := range c.Nodes {
		n.UseReleased(true)
	}
	c.StartAll()
	c.AwaitReady()
	fillFixture(t, n1, "before", new(answers))

	t.Log("one new node, which takes a snapshot from the release")
	r.restartBehind(n1, false, n2)
	r.wantFormats(1, newest, 1, 1)
	r.eachLeads()
	n1.Run("cluster", "upgrade", "--yes").Expect(t, 3, "node n2 reads only up to format 1")
	n2.Run("cluster", "upgrade", "--yes").Expect(t, 3, "reads only up to format 1")
	refused := n1.Must(http.StatusNotImplemented, post, "/v1/cluster/reset-time", "")
	must(t, tc.Want(regexp.MustCompile(`"cluster_upgrade_required".*rookery cluster upgrade`).Match(refused.Body), refused.String()))

	t.Log("all are new; one goes back, takes a snapshot from the new code, and goes forward")
	r.restart(n2, false, func() {})
	r.restart(n3, false, func() { n1.Run("cluster", "upgrade", "--yes").Expect(t, 3, "node n3 does not answer") })
	r.wantFormats(1, newest, newest, newest)
	backup := filepath.Join(t.TempDir(), "backup")
	n1.Run("backup", backup).Expect(t, 0, "Wrote")
	tc.RunReleased(t, "rookery", "restore", backup, "--data-dir", t.TempDir()).Expect(t, 0, "Restored")
	r.restartBehind(n3, true, n1)
	r.eachLeads()
	r.restart(n3, false, func() {})

	t.Log("the upgrade")
	load := c.Load()
	n2.Run("cluster", "upgrade", "--yes").Expect(t, 0, fmt.Sprint("from format 1 to format ", newest))
	n3.Run("cluster", "upgrade").Expect(t, 0, "already")
	load.StopClean()
	r.wantFormats(newest, newest, newest, newest)
	n1.Run("cluster", "status").Expect(t, 0, fmt.Sprint("format ", newest)).Expect(t, 0, "MAX_FORMAT")
	wantStored(t, n1, r.written)
	n1.Run("cluster", "reset-time").Expect(t, 0, "The stored time")
	r.eachLeads()

	t.Log("a restart with a member down")
	for _, n := range c.Nodes {
		n.Stop()
	}
	n1.Start()
	n2.Start()
	c.AwaitReady(n1, n2)
	c.Load(n1, n2).StopClean()
	tc.RunReleased(t, "rookery", n3.Args()...).Expect(t, 1, "written by a newer release")
	n3.Start()
	c.Check()
	useReleasedClients(t, n3)
}

func useReleasedClients(t *testing.T, n *tc.Node) {
	tc.RunReleased(t, "conversation", "-url", n.URL).Expect(t, 0, "summarising")
	files, out := map[string]string{"a/b": "one"}, t.TempDir()
	for _, step := range []struct {
		args []string
		want string
	}{
		{[]string{"push", writeTree(t, files), app}, ""},
		{[]string{"push", writeTree(t, map[string]string{"c": "two"}), app}, ""},
		{[]string{"diff", app}, "a/b"},
		{[]string{"rollback", app, "--deploy", "--machines", "m1"}, ""},
		{[]string{"pull", app, out, "--json"}, `"written": 1`},
		{[]string{"context", "create", "old"}, "version 0"},
		{[]string{"context", "append", "old", "hello"}, "Appended #1"},
		{[]string{"context", "window", "old"}, "hello"},
		{[]string{"keys", "list"}, ""},
		{[]string{"cluster", "status"}, n.ID},
		{[]string{"cluster", "verify"}, "same state"},
		{[]string{"backup", filepath.Join(out, "backup")}, "Wrote"},
	} {
		tc.RunReleased(t, "rookery", append(step.args, "--url", n.URL)...).Expect(t, 0, step.want)
	}
	tc.RunReleased(t, "rookery", "restore", filepath.Join(out, "backup"), "--data-dir", t.TempDir()).Expect(t, 1, "written by a newer release")
}

func TestTheReleaseIsRefusedByANewCluster(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 1})
	leader, old := c.Nodes[0], c.Add()
	old.UseReleased(true)
	old.Start()
	old.AwaitLog(fmt.Sprintf("the cluster uses format %d, and this release reads up to 1; upgrade this node", dataformat.Max))
	leader.AwaitLog("too old for the cluster's format")
	tc.Throughout(t, time.Second, "beside a node that is too old", func() error {
		return errors.Join(old.Unready(), tc.Want(len(leader.Status().Members) == 1, "it has joined"))
	})
	old.Stop()
	old.UseReleased(false)
	old.Start()
	c.Check()
}

func TestMixedReleasesStartInTheFormatThatAllRead(t *testing.T) {
	t.Parallel()
	c := tc.New(t, tc.Options{})
	c.Nodes[2].UseReleased(true)
	c.StartAll()
	c.AwaitReady()
	c.Nodes[2].MustAppend(3)
	c.Check()
	if format := c.Nodes[0].Status().Format; format != 1 {
		t.Errorf("the cluster has format %d", format)
	}
}

// A client that is retrying a turn may meet both releases.
func TestATurnIsAppliedOnceAcrossReleases(t *testing.T) {
	t.Parallel()
	c := tc.New(t, tc.Options{})
	c.Nodes[0].UseReleased(true)
	c.StartAll()
	c.AwaitReady()
	const chat = "/v1/contexts/turns"
	c.Nodes[0].Must(http.StatusOK, put, chat, `{"token_budget":100}`)
	body := tc.MessageBody("m", "text", `,"x":1`)
	for _, n := range c.Nodes {
		r := n.Must(http.StatusCreated, post, chat+"/messages?window=true", body, "Idempotency-Key", "k", "Held-Window", "none")
		if r.Seq != 1 || strings.Contains(string(r.Body), "window") == (n == c.Nodes[0]) {
			t.Errorf("%s answers %s", n.ID, r)
		}
	}
	many := `{"appends":[{"context_id":"turns","idempotency_key":"k","window":true,` + body[1:] + `]}`
	if r := c.Nodes[1].Must(http.StatusOK, post, "/v1/appends", many); !strings.Contains(string(r.Body), `"replayed":true`) {
		t.Errorf("among many appends it got %s", r)
	}
}

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestNodesThatDisagreeAboutTheChunkStoreStayApart(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	c := tc.Start(t, tc.Options{})
	c.Nodes[0].MustUpload(1000)
	awaitSynced(t, c)
	staysOut := func(n *tc.Node) {
		t.Helper()
		n.Start()
		refusal := func() error {
			r := n.Do(get, "/health/ready", "")
			return tc.Want(strings.Contains(r.Reason, "disagree about --chunk-store") && strings.Contains(r.Reason, tc.S3URL), r.String())
		}
		tc.Eventually(t, n.ID+" to say why it is out", refusal)
		applied := n.Status().AppliedIndex
		c.Nodes[0].MustAppend(3)
		tc.Throughout(t, 2*time.Second, n.ID+" stays out", refusal)
		if s := n.Status(); s.Leader != "" || s.AppliedIndex != applied || len(c.Nodes[0].Status().Members) != 3 {
			t.Fatalf("%s takes part: %+v", n.ID, s)
		}
		n.Kill()
	}

	member, blank := c.Nodes[2], c.Add()
	c.Retire(blank)
	member.Kill()
	member.Flags, blank.Flags = s3.Flags(), append(s3.Flags(), "--bootstrap-expect", "1")
	staysOut(member)
	staysOut(blank)
	if entries, _ := os.ReadDir(s3.Path("")); len(entries) > 0 || len(localFiles(member)) != 1 {
		t.Errorf("the bucket has %v, and the member %v", entries, localFiles(member))
	}

	// The slip can be taken back.
	member.Flags = nil
	member.Start()
	c.Check()
}

func TestAClusterMovesIntoABucketThroughCrashesAndAnOutage(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	c := tc.Start(t, tc.Options{})
	u, source := newUser(t, c), noiseTree(t, 100)
	u.push(source)
	collectNow(t, c.Nodes[0]) // so that later chunks have another sweep in their names
	rare := c.Nodes[0].MustUpload(1000)
	restartSynced(t, c)
	flipBit(t, c.Nodes[0].ChunkFile(rare), inTheMiddle)
	must(t, os.Remove(c.Nodes[1].ChunkFile(rare)))

	// A bucket that is not there ties the cluster to nothing.
	restartWith(t, c, "--chunk-store", "s3://misspelt", "--s3-endpoint", s3.Endpoint)
	wantNoBucket(t, c.Nodes[0].Upload("refused"), "NoSuchBucket")

	var puts atomic.Int32
	s3.Meddle(func(w http.ResponseWriter, req *http.Request, server http.Handler) {
		if req.Method == http.MethodPut && (puts.Add(1) > 40 || strings.Contains(req.URL.Path, tc.Hash(rare))) {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		server.ServeHTTP(w, req)
	})
	restartWith(t, c, s3.Flags()...)
	tc.Eventually(t, "the move to be stuck", func() error { return tc.Want(puts.Load() > 40, "it is not") })
	if c.Nodes[2].Metric("rookery_chunks_missing") == 0 {
		t.Error("nothing is left to move")
	}
	c.Nodes[0].Run("cluster", "remove", c.Nodes[2].ID).Expect(t, 3, "not in the bucket yet")

	c.KillAll()
	s3.Meddle(nil)
	restartWith(t, c, s3.Flags()...)
	pulled := t.TempDir()
	u.run("pull", app, pulled).Expect(t, 0, "") // while the files move
	must(t, sameTree(pulled, source))
	awaitMetric(t, "rookery_chunks_missing", 0, c.Nodes...)
	awaitNoLocalFiles(t, c.Nodes...)
	c.Nodes[0].Run("cluster", "verify", "--chunks").Expect(t, 0, "is sound")
	if objects := s3.Objects(""); len(objects) != 101 {
		t.Errorf("the bucket has %d objects", len(objects))
	}
	c.Check()

	n := c.Nodes[0]
	n.Kill()
	n.Flags = nil
	tc.Run(t, n.Args()...).Expect(t, 1, "has its chunks in "+tc.S3URL)

	// Another name is taken only for a place that has the objects.
	restartWith(t, c, "--chunk-store", "s3://bucket/empty", "--s3-endpoint", s3.Endpoint)
	wantNoBucket(t, n.Download(tc.Hash(rare)), "the chunks are in "+tc.S3URL)
	wantNoBucket(t, n.Upload("refused"), "the chunks are in "+tc.S3URL)
	restartWith(t, c, "--chunk-store", tc.S3URL, "--s3-endpoint", s3.Direct)
	n.MustUpload(1000)
	c.Check()
}

func TestBackupAndRecoveryWithABucket(t *testing.T) {
	t.Parallel()
	s3, empty := tc.StartS3(t), tc.StartS3(t)
	old := tc.Start(t, tc.Options{Size: 1, S3: s3})
	n := old.Nodes[0]
	for i := range 3 { // each in another sweep
		n.Must(http.StatusCreated, post, "/api/roosts/app/versions", tc.PublishBody(fmt.Sprint(i), "", n.MustUpload(1000)))
		collectNow(t, n)
	}
	file := filepath.Join(t.TempDir(), "backup")
	n.Run("backup", file).Expect(t, 0, "3 chunks")
	restore := func(opts tc.Options, flags ...string) (*tc.Cluster, tc.Output) {
		opts.Size = 1
		c := tc.New(t, opts)
		c.Inherit(old)
		return c, tc.Run(t, append([]string{"restore", file, "--data-dir", c.Nodes[0].Dir}, flags...)...)
	}

	t.Log("to local disks, and straight to another bucket")
	local, out := restore(tc.Options{})
	out.Expect(t, 0, "3 chunks")
	moved, out := restore(tc.Options{S3: empty}, empty.Flags()...)
	out.Expect(t, 0, "3 chunks to "+tc.S3URL)
	if files := localFiles(moved.Nodes...); files != nil || len(empty.Objects("")) != 3 {
		t.Errorf("the disk has %v, and the bucket %v", files, empty.Objects(""))
	}
	for _, c := range []*tc.Cluster{local, moved} {
		c.StartAll()
		c.Check()
		c.KillAll()
	}

	t.Log("a drill with the live cluster's flags harms nothing")
	_, out = restore(tc.Options{}, s3.Flags()...)
	out.Expect(t, 1, "belongs to cluster")
	drill, _ := restore(tc.Options{S3: s3})
	newer := n.MustUpload(1000)
	drill.StartAll()
	drill.AwaitReady()
	wantNoBucket(t, drill.Nodes[0].Upload("refused"), "delete the object some/prefix/owner")
	if done := collectNow(t, drill.Nodes[0]); len(done.Unswept) != 1 || len(s3.Objects(tc.Hash(newer))) != 1 || len(localFiles(drill.Nodes...)) != 3 {
		t.Errorf("the drill's collection: %+v", done)
	}
	drill.KillAll()

	t.Log("a recovered cluster reads at once, and writes once it may")
	n.Kill()
	tc.Run(t, "recover", "--data-dir", n.Dir).Expect(t, 0, `delete the object "owner"`)
	n.Start()
	old.Check()
	wantNoBucket(t, n.Upload("later"), "belongs to cluster")
	must(t, os.Remove(s3.Path("owner")))
	tc.Eventually(t, "an upload", func() error { return n.Upload("later").Is(http.StatusOK) })
	old.Check()
}

package e2e

import (
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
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
	s3.Intercept(func(w http.ResponseWriter, req *http.Request, server http.Handler) {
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
	s3.Intercept(nil)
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
}

func TestOneNodeThatReachedTheBucketBindsThemAll(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	c := tc.New(t, tc.Options{})
	for _, n := range c.Nodes {
		n.Flags = s3.Flags()
	}
	others := c.Nodes[1:]
	for _, n := range others {
		n.Env = []string{"AWS_SECRET_ACCESS_KEY=wrong"}
	}
	c.StartAll()
	c.AwaitReady()
	content := c.Nodes[0].MustUpload(1000)
	c.KillAll()

	// They may have been killed before they applied the entry that says so.
	for _, n := range others {
		n.Env, n.Flags = nil, nil
		var identity map[string]json.RawMessage
		file := filepath.Join(n.Dir, "node.json")
		text, err := os.ReadFile(file)
		must(t, errors.Join(err, json.Unmarshal(text, &identity)))
		delete(identity, "chunk_store")
		text, err = json.Marshal(identity)
		must(t, errors.Join(err, os.WriteFile(file, text, 0o600)))
		n.Start()
	}
	tc.Eventually(t, "a node to stop", func() error {
		stopped := func(n *tc.Node) bool { return !n.Running() && strings.Contains(n.Log(), "has its chunks in "+tc.S3URL) }
		return tc.Want(slices.ContainsFunc(others, stopped), "they go on without the bucket")
	})

	restartWith(t, c, "--chunk-store", "s3://bucket/misspelt", "--s3-endpoint", s3.Endpoint)
	for _, n := range c.Nodes {
		wantNoBucket(t, n.Download(tc.Hash(content)), "the chunks are in "+tc.S3URL)
		wantNoBucket(t, n.Upload("refused"), "the chunks are in "+tc.S3URL)
	}
	restartWith(t, c, s3.Flags()...)
	c.Check()
}

func TestACopyOfThePrefixTakesOverAndTheOriginalIsThenRefused(t *testing.T) {
	t.Parallel()
	s3, copied := tc.StartS3(t), tc.StartS3(t)
	c := tc.New(t, tc.Options{Size: 1})
	n := c.Nodes[0]
	restartWith(t, c, s3.Flags()...)
	n.MustUpload(1000)
	n.Kill()
	must(t, os.CopyFS(copied.Path(""), os.DirFS(s3.Path(""))))
	restartWith(t, c, copied.Flags()...)
	n.MustUpload(1000)
	c.Check()

	restartWith(t, c, s3.Flags()...)
	wantNoBucket(t, n.Upload("refused"), "the chunks are in")

	// The same objects under another name, and back.
	for _, endpoint := range []string{copied.Direct, copied.Endpoint} {
		restartWith(t, c, "--chunk-store", tc.S3URL, "--s3-endpoint", endpoint)
		n.MustUpload(1000)
	}
	c.Check()
}

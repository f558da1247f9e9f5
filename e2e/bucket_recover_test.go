package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestBackupAndRecoveryWithABucket(t *testing.T) {
	t.Parallel()
	s3, empty := tc.StartS3(t), tc.StartS3(t)
	old := tc.Start(t, tc.Options{Size: 1, S3: s3})
	n := old.Nodes[0]
	// The names and the owner are stored data, which later releases must find as they are.
	for sweep := range 3 {
		content := n.MustUpload(1000)
		n.Must(http.StatusCreated, post, "/api/roosts/app/versions", tc.PublishBody(fmt.Sprint(sweep), "", content))
		collectNow(t, n)
		_, err := os.Stat(s3.Path(fmt.Sprintf("chunks/%s.%d", tc.Hash(content), sweep)))
		must(t, err)
	}
	owner := fmt.Sprintf(`{"cluster":%q,"store":"%s at %s"}`, n.Status().ClusterID, tc.S3URL, strings.TrimPrefix(s3.Endpoint, "http://"))
	if got, err := os.ReadFile(s3.Path("owner")); string(got) != owner {
		t.Errorf("the owner is %s (%v), want %s", got, err, owner)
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
	n.Run("backup", file).Expect(t, 0, "4 chunks")
	n.Kill()
	must(t, os.Remove(s3.Path("owner")))

	t.Log("a cluster that was formed by mistake does not inherit the prefix")
	stray := tc.Start(t, tc.Options{Size: 1, S3: s3}).Nodes[0]
	wantNoBucket(t, stray.Upload("refused"), "has chunks and no owner")
	collectNow(t, stray)
	stray.Kill()

	n.Start()
	tc.Eventually(t, "an upload", func() error { return n.Upload("later").Is(http.StatusOK) })
	old.Check()
}

func TestASurvivorThatMissedAnUploadKeepsTheChunkThatItReplaced(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	c := tc.Start(t, tc.Options{S3: s3})
	n, survivor := c.Nodes[0], c.Nodes[2]
	content := n.MustUpload(1000)
	n.Must(http.StatusCreated, post, "/api/roosts/app/versions", tc.PublishBody("one", "", content))
	must(t, survivor.Upload(content).Is(http.StatusOK))
	survivor.Must(http.StatusOK, get, "/api/roosts/app"+inSite, "") // it has applied all that
	survivor.Stop()

	known := n.ChunkFile(content)
	collectNow(t, n)
	must(t, n.Upload(content).Is(http.StatusOK))
	collectNow(t, n)
	if n.ChunkFile(content) == known {
		t.Fatal("the first object is still there")
	}
	c.KillAll()
	c.Nodes = []*tc.Node{survivor}
	tc.Run(t, "recover", "--data-dir", survivor.Dir).Expect(t, 0, "Recovered")
	must(t, os.Remove(s3.Path("owner")))
	survivor.Start()
	c.AwaitReady()
	for range 3 { // past the sweep in the name of the object that is left
		if done := collectNow(t, survivor); len(done.Unswept) > 0 {
			t.Fatalf("collection: %+v", done)
		}
	}
	c.Check()
}

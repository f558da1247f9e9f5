package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// copyOf takes a snapshot of a running node's volume, for a cluster with the same prefix.
func copyOf(t *testing.T, n *tc.Node, s3 *tc.S3) *tc.Cluster {
	twin := tc.New(t, tc.Options{Size: 1, S3: s3})
	n.Pause()
	defer n.Resume()
	must(t, os.CopyFS(twin.Nodes[0].Dir, os.DirFS(n.Dir)))
	return twin
}

func wantNoSweep(t *testing.T, n *tc.Node) {
	t.Helper()
	if done := collectNow(t, n); len(done.Unswept) != 1 {
		t.Errorf("the collection: %+v", done)
	}
	n.AwaitLog("a copy of this cluster")
}

func TestACopyThatIsBehindDeletesNothing(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	live := tc.Start(t, tc.Options{Size: 1, S3: s3})
	n := live.Nodes[0]
	older := n.MustUpload(1000)
	twin := copyOf(t, n, s3)
	n.Must(http.StatusCreated, post, "/api/roosts/app/versions", tc.PublishBody("one", "", older, n.MustUpload(1000)))
	n.Kill()

	twin.StartAll()
	twin.AwaitReady()
	wantNoSweep(t, twin.Nodes[0])
	n.Start()
	live.Check()

	t.Log("the original goes on collecting")
	garbage := n.MustUpload(10)
	if done := collectNow(t, n); len(done.Unswept) > 0 || len(s3.Objects(tc.Hash(garbage))) > 0 {
		t.Errorf("the collection: %+v", done)
	}
}

func TestACopyOfAnIdleClusterDeletesNothing(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	live := tc.Start(t, tc.Options{Size: 1, S3: s3})
	n := live.Nodes[0]
	uploaded := n.MustUpload(1000)
	tc.Eventually(t, "the leader to have replaced the marks for good", func() error {
		before := n.Status().CommitIndex
		time.Sleep(6 * time.Second) // longer than it takes to look at them
		return tc.Want(n.Status().CommitIndex == before, "it still writes")
	})

	twin := copyOf(t, n, s3)
	twin.StartAll()
	twin.AwaitReady()
	wantNoSweep(t, twin.Nodes[0])
	live.Check()

	t.Log("neither deletes, until the copy is stopped and the marks are removed")
	wantNoSweep(t, n)
	twin.KillAll()
	must(t, os.RemoveAll(s3.Path("marks")))
	if done := collectNow(t, n); len(done.Unswept) > 0 || len(s3.Objects(tc.Hash(uploaded))) > 0 {
		t.Errorf("the collection: %+v", done)
	}
}

func TestAnOriginalThatStartsAfterItsCopyKeepsWhatItPublishes(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	live := tc.Start(t, tc.Options{Size: 1, S3: s3})
	n := live.Nodes[0]
	uploaded := n.MustUpload(1000)
	twin := copyOf(t, n, s3)
	n.Kill()
	twin.StartAll()
	twin.AwaitReady()
	twin.Nodes[0].MustUpload(10) // this leaves a mark

	n.Start()
	live.AwaitReady()
	n.AwaitLog("a copy of this cluster")
	marks := func() []string {
		entries, err := filepath.Glob(s3.Path("marks/*/*"))
		must(t, err)
		return entries
	}
	before := marks()
	n.Must(http.StatusCreated, post, "/api/roosts/app/versions", tc.PublishBody("one", "", uploaded))
	tc.Eventually(t, "the original to leave a mark", func() error { return tc.Want(!slices.Equal(marks(), before), "it has not") })
	wantNoSweep(t, twin.Nodes[0])
	live.Check()
}

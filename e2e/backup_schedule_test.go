package e2e

import (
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

const lastBackup = "rookery_backup_last_success_timestamp_seconds"

func backupFlags(s3 *tc.S3) []string {
	return []string{"--backup-to", tc.S3URL, "--s3-endpoint", s3.Endpoint, "--backup-every", "1s", "--backup-keep", "2", "--gc-grace", "1h"}
}

// awaitBackup waits for a backup that began after the call.
func awaitBackup(t *testing.T, n *tc.Node) {
	t.Helper()
	now := time.Now().Unix()
	tc.Eventually(t, "a new backup", func() error { return tc.Want(n.Metric(lastBackup) > float64(now), "none yet") })
}

func filesIn(t *testing.T, s3 *tc.S3, pattern string) []string {
	files, err := filepath.Glob(s3.Path(pattern))
	must(t, err)
	return files
}

func TestTheDrill(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	c := tc.Start(t, tc.Options{Flags: backupFlags(s3)})
	leader, followers := c.Roles()
	chunk := tc.Noise(1 << 20)
	var uploads atomic.Int64
	s3.Intercept(func(w http.ResponseWriter, req *http.Request, server http.Handler) {
		if req.Method == put && strings.Contains(req.URL.Path, tc.Hash(chunk)) {
			uploads.Add(1)
		}
		server.ServeHTTP(w, req)
	})
	must(t, leader.Upload(chunk).Is(http.StatusOK))
	leader.Must(http.StatusCreated, post, "/api/roosts/app/versions", tc.PublishBody("one", "", chunk))
	load := c.LoadWith(2, 10*time.Millisecond, followers...)
	awaitBackup(t, followers[0])
	leader.Kill()
	awaitBackup(t, followers[0])
	load.Stop()
	awaitBackup(t, followers[0])
	from := []string{tc.S3URL, "--s3-endpoint", s3.Endpoint}

	// All three are destroyed, and come back empty. They must not push the backups out.
	for _, n := range c.Nodes {
		n.Wipe()
	}
	kept := filesIn(t, s3, "backups/*")
	c.StartAll()
	c.Leader().AwaitLog("has the backups of another cluster")
	if now := filesIn(t, s3, "backups/*"); !slices.Equal(now, kept) || len(kept) < 2 || len(kept) > 3 || c.Nodes[0].Metric(lastBackup) != 0 {
		t.Errorf("the backups were %v, and are %v", kept, now)
	}
	for _, n := range c.Nodes {
		n.Wipe()
	}

	older := tc.S3URL + "/backups/" + filepath.Base(kept[len(kept)-2])
	tc.Run(t, append([]string{"backup", "inspect"}, from...)...).Expect(t, 0, "is intact").Expect(t, 0, older)
	tc.Run(t, "backup", "inspect", older, "--s3-endpoint", s3.Endpoint).Expect(t, 0, older+" is intact")
	tc.Run(t, append([]string{"restore", "--data-dir", leader.Dir}, from...)...).Expect(t, 0, "and 1 chunk to")
	leader.Start()
	c.AwaitReady(leader)
	c.StartAll()
	c.Check()
	followers[0].Run("pull", "site/app", t.TempDir()).Expect(t, 0, "wrote 2")
	awaitBackup(t, followers[0])
	if uploads.Load() != 1 {
		t.Errorf("the chunk was sent to the bucket %d times", uploads.Load())
	}
}

func TestScheduledBackupsThroughTroubleWithTheBucket(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	n := tc.Start(t, tc.Options{Size: 1, Flags: backupFlags(s3)}).Nodes[0]
	inspect := func() tc.Output { return tc.Run(t, "backup", "inspect", tc.S3URL, "--s3-endpoint", s3.Endpoint) }
	chunk := tc.Noise(1000)
	objects := func() []string { return filesIn(t, s3, "data/"+tc.Hash(chunk)+".*") }
	must(t, n.Upload(chunk).Is(http.StatusOK))
	awaitBackup(t, n)
	first := objects()[0]

	// The chunk is collected, its delete is held up, and it is uploaded again before that lands.
	var late atomic.Bool
	s3.Intercept(func(w http.ResponseWriter, req *http.Request, server http.Handler) {
		if req.Method == http.MethodDelete && strings.Contains(req.URL.Path, tc.Hash(chunk)) {
			late.Store(true)
			http.Error(w, "", http.StatusForbidden)
			return
		}
		server.ServeHTTP(w, req)
	})
	tc.Eventually(t, "the chunk's delete", func() error {
		n.Do(post, "/v1/cluster/gc", `{"grace_seconds":0}`) // a backup may hold it back
		return tc.Want(late.Load(), "not yet")
	})
	must(t, n.Upload(chunk).Is(http.StatusOK))
	awaitBackup(t, n)
	must(t, os.Remove(first))
	s3.Intercept(nil)

	s3.Kill()
	failures := n.Metric("rookery_backup_failures_total")
	tc.Eventually(t, "a failure", func() error { return tc.Want(n.Metric("rookery_backup_failures_total") > failures, "none") })
	n.MustAppend(1)
	s3.Start()
	n.Stop()
	inspect().Expect(t, 0, "1 chunk")

	must(t, os.WriteFile(objects()[0], []byte(tc.Noise(1000)), 0o600))
	inspect().Expect(t, 1, "does not match its hash")
	must(t, os.Remove(objects()[0]))
	inspect().Expect(t, 1, "is missing")
	n.Start()
	n.AwaitLive()
	awaitBackup(t, n)
	n.Stop()
	inspect().Expect(t, 0, "1 chunk")
}

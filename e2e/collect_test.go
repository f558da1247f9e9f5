package e2e

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/admin"
	"github.com/rookery-store/rookery/internal/request/adminapi"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestPrunedFilesLeaveEveryDiskAndTheQuota(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	u, old, kept := newUser(t, c), tc.Noise(1000), tc.Noise(1000)
	u.run("quota", tc.Site, "3KiB").Expect(t, 0, "uses 0 B of its quota of 3.0 KiB")
	u.pushFile(old, "--keep", "2")
	u.pushFile(kept)
	u.pushFile(tc.Noise(1000))
	u.run("pull", app+"@1", t.TempDir()).Expect(t, 1, "pruned")
	excess := tc.Noise(1000)
	next := writeTree(t, map[string]string{"file": excess})
	u.run("push", next, app).Expect(t, 1, "storage quota exceeded").Expect(t, 1, "3000 of its 3072 bytes")
	must(t, gone(excess, c.Nodes...))

	restartSynced(t, c)
	leader, followers := c.Roles()
	up, down := followers[0], followers[1]
	down.Kill()
	up.Run("gc").Expect(t, 0, "Collected 0 chunks, 0 B, with a grace period of 24h")
	up.Run("gc", "--grace", "0", "--dry-run").Expect(t, 0, "Would collect 1 chunk, 1000 B")
	must(t, tc.Want(len(holders(old, c.Nodes...)) == 3, "a copy went too soon"))
	up.Run("gc", "--grace", "0").Expect(t, 0, "Collected 1 chunk, 1000 B").Expect(t, 0, down.ID+" has not deleted its files")
	tc.Eventually(t, "the file to go", func() error { return gone(old, leader, up) })
	down.Start()
	tc.Eventually(t, "the file to leave the node that was down", func() error { return gone(old, down) })
	must(t, tc.Want(len(holders(kept, c.Nodes...)) == 3, "a kept version lost a copy"))

	u.push(next)
	u.run("quota", tc.Site, "none").Expect(t, 0, "has no quota")
	if q := decode[adminapi.Quota](t, u.run("quota", tc.Site, "--json"), 0); q != (adminapi.Quota{SiteID: tc.Site, UsedBytes: 3000}) {
		t.Errorf("quota: %+v", q)
	}
	c.Check()
}

func TestABackupInProgressKeepsTheChunksOfPrunedVersions(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	// The file is more than the sockets buffer, so the node waits for the reader.
	u, source := newUser(t, c), writeTree(t, map[string]string{"large": tc.Noise(16 << 20)})
	u.push(source, "--keep", "1")
	var content []byte
	must(t, admin.New(client.Config{URLs: []string{c.Nodes[0].URL}}).Backup(t.Context(), false, func(backup io.Reader, _ int64) (err error) {
		u.pushFile("2")
		u.pushFile("3")
		c.Nodes[1].Run("gc", "--grace", "0").Expect(t, 0, "Collected 0 chunks").Expect(t, 0, "A backup in progress")
		content, err = io.ReadAll(backup)
		return err
	}))
	tc.Eventually(t, "the backup to let go", func() error {
		done := decode[adminapi.Collection](t, u.run("gc", "--grace", "0", "--json"), 0)
		return tc.Want(!done.HeldByBackup && done.Bytes == 16<<20, fmt.Sprintf("%+v", done))
	})

	restored, file, pulled := tc.New(t, tc.Options{Size: 1}), filepath.Join(t.TempDir(), "backup"), t.TempDir()
	must(t, os.WriteFile(file, content, 0o600))
	tc.Run(t, "restore", file, "--data-dir", restored.Nodes[0].Dir).Expect(t, 0, "Restored")
	restored.StartAll()
	restored.AwaitReady()
	restored.Nodes[0].Run("pull", app, pulled).Expect(t, 0, "")
	must(t, sameTree(pulled, source))
}

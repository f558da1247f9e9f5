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

func TestABackupTakenUnderLoadSeedsANewCluster(t *testing.T) {
	t.Parallel()
	old := tc.Start(t, tc.Options{Flags: tc.Snapshotting})
	_, followers := old.Roles()
	chunk := followers[0].MustUpload(3 << 20)
	published := followers[0].Must(http.StatusCreated, post, "/api/roosts/app/versions", tc.PublishBody("one", "", chunk))
	load, stopUploads := old.Load(), uploadInBackground(t, old)
	load.Await(100)

	restored := tc.New(t, tc.Options{})
	restored.Inherit(old)
	file := filepath.Join(t.TempDir(), "rookery.backup")
	followers[1].Run("backup", file).Expect(t, 0, "Wrote and checked")
	stopUploads()
	load.StopClean()
	old.Check()
	wantNoLeftovers(t, followers[1])

	// The blank nodes start first, with the same flags as ever.
	seed := restored.Nodes[2]
	restored.Nodes[0].Start()
	restored.Nodes[1].Start()
	tc.Run(t, "restore", file, "--data-dir", seed.Dir).Expect(t, 0, "Restored")
	seed.Start()
	restored.Check()

	seed.Kill()
	n := restored.Nodes[0]
	n.MustAppend(3)
	if r := n.Must(http.StatusOK, get, "/api/roosts/app"+inSite, ""); r.CurrentVersionID != published.CurrentVersionID {
		t.Errorf("roost: %s", r)
	}
	if n.Status().ClusterID == followers[0].Status().ClusterID {
		t.Error("the restored cluster has the old one's id")
	}
	seed.Start()
	restored.Check()
}

func TestRestoreRefusesBeforeChangingAnything(t *testing.T) {
	t.Parallel()
	n := tc.Start(t, tc.Options{Size: 1}).Nodes[0]
	n.MustAppend(5)
	n.MustUpload(1000)
	dir := t.TempDir()
	good, bad, target := filepath.Join(dir, "good"), filepath.Join(dir, "bad"), filepath.Join(dir, "target")
	n.Run("backup", good, "--json").Expect(t, 0, `"chunks": 1`)
	content, err := os.ReadFile(good)
	must(t, err)

	flipped := append([]byte(nil), content...)
	flipped[len(flipped)-100] ^= 1
	for want, damaged := range map[string][]byte{
		"does not match":       flipped,
		"cut short":            content[:len(content)-1],
		"bytes after the end":  append(content[:len(content):len(content)], 0),
		"not a Rookery backup": nil,
	} {
		must(t, os.WriteFile(bad, damaged, 0o600))
		tc.Run(t, "restore", bad, "--data-dir", target).Expect(t, 1, want)
		if _, err := os.Stat(target); err == nil {
			t.Fatalf("%s: the directory was made", want)
		}
	}

	tc.Run(t, "restore", good, "--data-dir", dir).Expect(t, 1, "is not empty")
	if entries, _ := os.ReadDir(dir); len(entries) != 2 {
		t.Errorf("the directory now holds %v", entries)
	}
	tc.Run(t, "restore", good).Expect(t, 2, "data-dir")
}

func TestAFailedBackupKeepsTheOldFile(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 1})
	n := c.Nodes[0]
	chunk := n.MustUpload(1000)
	dir := t.TempDir()
	file := filepath.Join(dir, "rookery.backup")
	must(t, os.WriteFile(file, []byte("yesterday"), 0o600))

	flipBit(t, n.ChunkFile(chunk), inTheMiddle)
	n.Run("backup", file).Expect(t, 1, "no backup was written")
	n.Run("backup", file).Expect(t, 1, "no node has a sound copy")
	entries, _ := os.ReadDir(dir)
	if content, _ := os.ReadFile(file); string(content) != "yesterday" || len(entries) != 1 {
		t.Errorf("the file has %d bytes, among %v", len(content), entries)
	}
}

func TestRecoverTurnsTheLastSurvivorIntoACluster(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Flags: tc.Snapshotting})
	leader, followers := c.Roles()
	survivor := followers[0]
	awaitLogCut(t, 30, survivor)
	// From here on, the survivor is part of every majority.
	followers[1].Kill()
	leader.MustUpload(1000)
	load := c.Load(leader)
	leader.Kill()
	load.Stop()

	tc.Run(t, "recover", "--data-dir", survivor.Dir).Expect(t, 1, "is locked")
	stale := filepath.Join(t.TempDir(), "stale.backup")
	survivor.Run("backup", stale).Expect(t, 4, "no quorum")
	survivor.Run("backup", stale, "--stale").Expect(t, 0, "1 chunk.")
	survivor.Kill()
	tc.Run(t, "recover", "--data-dir", t.TempDir()).Expect(t, 1, "not a node's data directory")
	tc.Run(t, "recover", "--data-dir", survivor.Dir, "--dry-run").Expect(t, 0, "are lost")
	survivor.Start()
	wantNoLeader(t, survivor)
	survivor.Kill()

	tc.Run(t, "recover", "--data-dir", survivor.Dir).Expect(t, 0, "are lost").Expect(t, 0, "Recovered")
	survivor.Start()
	c.AwaitReady(survivor)
	survivor.MustAppend(3)

	// An old member that turns up with its data is kept out.
	leader.Start()
	wantNoLeader(t, leader)
	tc.Eventually(t, "it to say why", func() error {
		out := leader.Run("health")
		return tc.Want(strings.Contains(out.Stdout+out.Stderr, "belongs to another cluster"), out.Stdout+out.Stderr)
	})
	leader.Wipe()
	followers[1].Wipe()
	c.StartAll()
	c.Check()
}

func TestAChunkLostInARecoveryIsAskedForAgain(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 1})
	n := c.Nodes[0]
	chunk := n.MustUpload(1000)
	n.Stop()
	must(t, os.Remove(n.ChunkFile(chunk)))
	tc.Run(t, "recover", "--data-dir", n.Dir, "--json").Expect(t, 0, `"missing_chunks": 1`)

	n.Start()
	tc.Eventually(t, "the chunk to be reported missing", func() error {
		r := n.Do(post, "/api/chunks/check", fmt.Sprintf(`{"siteId":"site","hashes":[%q]}`, tc.Hash(chunk)))
		return tc.Want(len(r.Missing) == 1, r.String())
	})
	must(t, n.Upload(chunk).Is(http.StatusOK))
	c.Check()
}

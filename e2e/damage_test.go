package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestADamagedLogEntryStopsItsNodeAndSpreadsNowhere(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	n := c.Leader()
	must(t, n.AppendText("a-marker-to-find").Is(http.StatusCreated))
	n.Kill()
	flipBit(t, filepath.Join(n.Dir, "raft.db"), inEvery("a-marker-to-find"))
	tc.Run(t, n.Args()...).Expect(t, 1, "the checksum of log entry").Expect(t, 1, "empty this node's data directory")

	n.Wipe()
	n.Start()
	c.Check()
	if r := n.Must(http.StatusOK, get, tc.Conversation+"/tail", ""); !strings.Contains(string(r.Body), "a-marker-to-find") {
		t.Errorf("tail: %s", r)
	}
}

// leaveBehind stops a follower and writes until it needs the leader's snapshot.
// It returns that snapshot's files which match a pattern.
func leaveBehind(t *testing.T, leader, follower *tc.Node, pattern string) []string {
	t.Helper()
	follower.Kill()
	awaitLogCut(t, leader.Status().CommitIndex+2, leader)
	var files []string
	tc.Eventually(t, "the leader's last snapshot", func() error {
		s := leader.Status()
		files, _ = filepath.Glob(filepath.Join(leader.Dir, "snapshots", fmt.Sprintf("%020d", s.SnapshotIndex), "state", pattern))
		return tc.Want(s.AppliedIndex-s.SnapshotIndex < 20 && files != nil, "another is due")
	})
	return files
}

func TestADamagedSnapshotIsRejectedAndReplaced(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Flags: tc.Snapshotting})
	leader, followers := c.Roles()
	flipBit(t, leaveBehind(t, leader, followers[0], "MANIFEST-*")[0], inTheMiddle)
	followers[0].Start()
	leader.AwaitLog("a follower rejected this node's snapshot")
	c.Check()
}

// damageTables flips a bit in each copy of a marker in the tables of the state and
// the snapshots, which may come and go meanwhile, and counts the copies.
func damageTables(t *testing.T, dir, marker string) (copies int) {
	t.Helper()
	own, _ := filepath.Glob(filepath.Join(dir, "state", "*", "*.sst"))
	kept, _ := filepath.Glob(filepath.Join(dir, "snapshots", "*", "state", "*.sst"))
	for _, table := range append(own, kept...) {
		flipped, err := flipBits(table, inEvery(marker))
		copies += flipped
		if !errors.Is(err, os.ErrNotExist) {
			must(t, err)
		}
	}
	return copies
}

func TestDamagedStateStopsTheLeaderAndReachesNoFollower(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Flags: tc.Snapshotting})
	leader, followers := c.Roles()
	// Pebble mends a block from its cache if it can. Nothing reads the block that
	// holds the message in the middle, and noise is stored as it is.
	marker := tc.Noise(32)
	for _, text := range []string{"", marker, ""} {
		must(t, leader.AppendText(tc.Noise(32<<10)+text+tc.Noise(32<<10)).Is(http.StatusCreated))
	}
	leaveBehind(t, leader, followers[0], "*.sst")
	must(t, tc.Want(damageTables(t, leader.Dir, marker) > 0, "no table holds the marker"))
	followers[0].Start()
	tc.Eventually(t, "the leader's exit", func() error {
		damageTables(t, leader.Dir, marker) // a compaction that was under way has made an intact copy
		return tc.Want(!leader.Running(), "it is running")
	})
	if code := leader.AwaitExit(time.Second); code != 1 || !strings.Contains(leader.Log(), "damaged data") {
		t.Errorf("the leader exited with %d", code)
	}
	c.AwaitReady(followers...)
	leader.Wipe()
	leader.Start()
	c.Check()
}

func TestADamagedChunkIsNeverServedOrSpread(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	content := c.Nodes[0].MustUpload(100_000)
	for _, n := range c.Nodes {
		awaitChunk(t, n, content)
	}
	restartSynced(t, c)
	flipBit(t, c.Nodes[0].ChunkFile(content), inTheMiddle)
	flipBit(t, c.Nodes[1].ChunkFile(content), inTheMiddle)
	c.Check()
	for _, n := range c.Nodes {
		awaitChunk(t, n, content)
	}
	restartSynced(t, c)
	for _, n := range c.Nodes {
		flipBit(t, n.ChunkFile(content), inTheMiddle)
	}

	n := c.Nodes[0]
	must(t, n.Download(tc.Hash(content)).Is(http.StatusInternalServerError))
	if r := n.Must(http.StatusOK, post, "/api/chunks/check", fmt.Sprintf(`{"siteId":"site","hashes":[%q]}`, tc.Hash(content))); len(r.Missing) != 1 {
		t.Errorf("a chunk without a sound copy is not asked for again: %s", r)
	}
	must(t, n.Upload(content).Is(http.StatusOK))
	c.Check()
}

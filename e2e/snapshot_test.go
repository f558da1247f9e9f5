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

func TestAFollowerKilledAtEachStepOfAnInstallRestartsWhole(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Flags: []string{"--snapshot-threshold", "1", "--trailing-logs", "0"}})
	leader, followers := c.Roles()
	n := followers[0]
	install := func(faults *tc.Faults) {
		n.Kill()
		// The leader keeps one request for a follower that is down, so write past that.
		awaitLogCut(t, leader.Status().CommitIndex+2, leader)
		n.Faults = faults
		n.Start()
	}

	step := int64(1)
	for ; ; step++ {
		install(&tc.Faults{DieAtStep: step})
		tc.Eventually(t, "the follower to die or catch up", func() error {
			if !n.Running() {
				return nil
			}
			return n.Ready()
		})
		if n.Running() {
			break // the install has fewer steps
		}
		must(t, tc.Want(strings.Contains(n.Log(), fmt.Sprintf("dying at step %d ", step)), "the follower died of something else"))
		n.Faults = nil
		n.Start()
		c.Check()
	}
	if log := n.Log(); step < 20 || !strings.Contains(log, "snapshots/") || !strings.Contains(log, "state/") {
		t.Errorf("the follower was killed at only %d steps", step-1)
	}
	// The survivor is still counting, and its state's next flush or compaction may kill it.
	install(nil)
	c.Check()
}

func TestAFollowerCatchesUpBySnapshotUnderSustainedWrites(t *testing.T) {
	c := tc.Start(t, tc.Options{Flags: tc.Snapshotting})
	leader, followers := c.Roles()
	n := followers[0]
	n.Kill()
	// Enough that the leader takes further snapshots during the install.
	for range 24 {
		must(t, leader.AppendText(tc.Noise(2<<20)).Is(http.StatusCreated))
	}
	awaitLogCut(t, leader.Status().CommitIndex, leader)
	load := c.LoadWith(4, 0, leader, followers[1])

	version := leader.MustAppend(1)
	n.Start()
	tc.Eventually(t, "the follower to be ready", func() error {
		err := n.Ready()
		if r := n.Do(get, tc.Conversation+"?consistency=stale", ""); err == nil && r.Version < version {
			t.Fatalf("ready at version %d, before %d", r.Version, version)
		}
		return err
	})
	if installs := n.Metric("rookery_raft_snapshots_installed_total"); installs != 1 {
		t.Errorf("it installed %v snapshots", installs)
	}
	load.StopClean()
	awaitLogCut(t, leader.Status().CommitIndex, c.Nodes...)
	c.Check()
}

func TestARestartDoesNotCopyTheState(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 1, Flags: tc.Snapshotting})
	n := c.Nodes[0]
	awaitLogCut(t, 30, n)
	n.Kill()
	n.Start()
	c.Check()
	// Restoring a snapshot starts the next generation.
	_, err := os.Stat(filepath.Join(n.Dir, "state", "1"))
	must(t, err)
}

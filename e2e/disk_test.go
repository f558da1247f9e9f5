package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestWritesResumeElsewhereWhenTheLeadersDiskHangs(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{DiskMiB: 256})
	old, others := c.Roles()
	load := c.Load(others...)

	old.Disk.Freeze()
	start := time.Now()
	leader := c.Leader(others...)
	leader.MustAppend(1)
	if took := time.Since(start); took > 15*time.Second {
		t.Errorf("writes resumed after %s", took)
	}
	must(t, old.Unready())
	load.StopClean()
	old.Disk.Thaw()
	c.Check()
}

func TestANearlyFullDiskRefusesWritesUntilAPurge(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{DiskMiB: 160, Flags: append([]string{"--erase-delay", "1s"}, tc.Snapshotting...)})
	leader, followers := c.Roles()
	fill(leader, "/v1/contexts/old", 768, 16<<10, "")
	full := followers[0]
	full.Disk.Fill(75)

	// The store's own data takes the rest.
	r := awaitStatus(t, http.StatusInsufficientStorage, func() tc.Reply { return leader.Upload(tc.Noise(1 << 20)) })
	if r.Code != "insufficient_storage" || !strings.Contains(string(r.Body), "node "+full.ID) {
		t.Errorf("the refusal is %s", r)
	}
	must(t, os.WriteFile(filepath.Join(full.Dir, "..", "room"), make([]byte, 8<<20), 0o600))
	for _, n := range c.Nodes {
		awaitStatus(t, http.StatusInsufficientStorage, n.Append)
		n.Must(http.StatusOK, get, "/v1/contexts/old", "")
		n.Must(http.StatusNoContent, http.MethodDelete, "/v1/contexts/old", "")
	}

	full.Must(http.StatusNoContent, http.MethodDelete, "/v1/contexts/old?purge=true", "")
	for _, n := range c.Nodes {
		awaitStatus(t, http.StatusCreated, n.Append)
	}
	wantNoLeftovers(t, full)
	c.Check()
}

func TestADiskThatAnotherProgramFillsLosesNothing(t *testing.T) {
	t.Parallel()
	for _, size := range []int{1, 3} {
		c := tc.Start(t, tc.Options{Size: size, DiskMiB: 96, Flags: tc.Snapshotting})
		n := c.Leader()
		load := c.Load()
		free := n.Disk.Fill(1000)
		awaitStatus(t, http.StatusInsufficientStorage, n.Append)
		tc.Throughout(t, 3*time.Second, "reading on a full disk", func() error { return n.Do(get, tc.Conversation, "").Is(http.StatusOK) })

		free()
		load.Await(50)
		load.Stop()
		wantNoLeftovers(t, n)
		c.Check()
	}
}

package e2e

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptrace"
	"sync"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestKillingTheLeaderIsInvisibleOnTheOtherNodes(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Flags: tc.Snapshotting})
	for range 5 {
		leader, followers := c.Roles()
		load := c.LoadWith(4, 0, followers...)
		leader.Kill()
		load.StopClean()
		leader.Start()
		c.AwaitReady()
	}
	c.Check()
}

// uploadInBackground stores small chunks on each node until the returned function
// is called, or the test ends.
func uploadInBackground(t *testing.T, c *tc.Cluster) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	for _, n := range c.Nodes {
		wg.Go(func() {
			for i := range 2000 {
				select {
				case <-ctx.Done():
					return
				case <-time.After(100 * time.Millisecond):
					n.Upload(fmt.Sprint("chunk ", i, " through ", n.ID))
				}
			}
		})
	}
	t.Cleanup(wg.Wait)
	return func() {
		cancel()
		wg.Wait()
	}
}

func TestKillingAllNodesUnderLoadLosesNothing(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Flags: tc.Snapshotting})
	load, stopUploads := c.LoadWith(3, 0), uploadInBackground(t, c)
	for round := range 5 {
		load.Await(50 + 70*round)
		c.KillAll()
		c.StartAll()
	}
	load.Await(50)
	load.Stop()
	stopUploads()
	c.Check()
}

func TestPowerLossLosesNothingBeforeOrAfterASnapshot(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{DiskMiB: 256})
	load, stopUploads := c.Load(), uploadInBackground(t, c)
	for round := range 4 {
		load.Await(150)
		snapshotting := round > 0
		tc.Eventually(t, "a snapshot or none", func() error {
			return tc.Want((c.Nodes[0].Status().SnapshotIndex > 0) == snapshotting, "not yet")
		})
		c.KillAll()
		for _, n := range c.Nodes {
			n.Disk.LosePower()
			n.Flags = tc.Snapshotting
		}
		c.StartAll()
	}
	load.Await(50)
	load.Stop()
	stopUploads()
	c.Check()
}

func TestAReadRightAfterARestartIsNeverOlder(t *testing.T) {
	t.Parallel()
	for _, size := range []int{1, 3} {
		c := tc.Start(t, tc.Options{Size: size, Flags: tc.Snapshotting})
		for round := range 8 {
			n := c.Nodes[round%size]
			version := n.MustAppend(7)
			if round%2 == 0 {
				c.KillAll()
			} else {
				n.Kill()
			}
			c.StartAll()
			tc.Eventually(t, "a read", func() error {
				r := n.Do(get, tc.Conversation, "")
				if r.Status != 0 && r.Status != http.StatusServiceUnavailable && r.Version != version {
					t.Fatalf("after version %d and a restart: %s", version, r)
				}
				return r.Is(http.StatusOK)
			})
			c.AwaitReady()
		}
		c.Check()
	}
}

func TestAPausedLeaderServesNoOlderValueWhenItResumes(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	for range 3 {
		leader, followers := c.Roles()
		leader.MustAppend(1)
		leader.Pause()
		version := followers[0].MustAppend(3)

		var sent, answered sync.WaitGroup
		for range 16 {
			sent.Add(1)
			wrote := sync.OnceFunc(sent.Done)
			ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{WroteHeaders: wrote})
			answered.Go(func() {
				defer wrote() // a request may fail before it is sent
				if r := leader.DoContext(ctx, get, tc.Conversation, ""); r.Version != version && r.Status != http.StatusServiceUnavailable {
					t.Errorf("after version %d, the old leader answered %s", version, r)
				}
			})
		}
		sent.Wait()
		leader.Resume()
		answered.Wait()
		c.AwaitReady()
	}
	c.Check()
}

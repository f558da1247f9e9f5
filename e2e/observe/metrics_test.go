package observe

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func scrape(n *tc.Node) string { return string(n.Must(http.StatusOK, get, "/metrics", "").Body) }

func metricNames(pattern, text string) map[string]bool {
	names := map[string]bool{}
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		names[match[1]] = true
	}
	return names
}

func hasValue(n *tc.Node, series string, want float64) error {
	got := n.Metric(series)
	return tc.Want(got == want, fmt.Sprintf("%s on %s is %v, want %v", series, n.ID, got, want))
}

func wantDocumented(t *testing.T, page string) {
	served := metricNames(`(?m)^# TYPE (rookery_\w+)`, page)
	listed := metricNames("`(rookery_\\w+)`", string(readFile(t, "../../docs/monitoring.md")))
	for name := range listed {
		if !served[name] {
			t.Errorf("%s is not served", name)
		}
	}
	for name := range served {
		if !listed[name] {
			t.Errorf("%s is not documented", name)
		}
	}
	for name := range metricNames(`(rookery_\w+?)(?:_bucket)?\{`, string(readFile(t, alertRules))) {
		if !served[name] {
			t.Errorf("an alert uses %s, which is not served", name)
		}
	}
}

func TestMetricsOfALoadedCluster(t *testing.T) {
	c := tc.Start(t, tc.Options{Flags: calm(tc.Snapshotting...)})
	load := c.Load()
	for _, n := range c.Nodes {
		causeEvents(t, n)
	}
	leader, followers := c.Roles()
	pages := map[string]string{"leader": scrape(leader), "follower": scrape(followers[0])}
	load.Stop()

	t.Run("promtool finds nothing", func(t *testing.T) {
		for role, page := range pages {
			cmd := exec.CommandContext(t.Context(), tc.Need(t, "promtool"), "check", "metrics")
			cmd.Stdin = strings.NewReader(page)
			if output, err := cmd.CombinedOutput(); err != nil || len(output) > 0 {
				t.Errorf("%s: %v\n%s", role, err, output)
			}
		}
	})
	t.Run("no label holds a user's text", func(t *testing.T) {
		for role, page := range pages {
			if found := regexp.MustCompile(`(?i).*(` + private + `|ledger|[0-9a-f]{64}).*`).FindString(page); found != "" {
				t.Errorf("%s: %s", role, found)
			}
		}
	})
	t.Run("the docs list just what is served", func(t *testing.T) { wantDocumented(t, pages["leader"]) })

	// A series is found by its whole name, so this also shows that the flags have no labels.
	tc.Eventually(t, "the gauges of a cluster at rest", func() error {
		leader, followers = c.Roles()
		err := hasValue(leader, "rookery_raft_leader", 1)
		for _, n := range followers {
			err = errors.Join(err, hasValue(n, "rookery_raft_leader", 0), hasValue(leader, lagOf(n), 0))
		}
		for _, n := range c.Nodes {
			err = errors.Join(err, hasValue(n, "rookery_ready", 1), hasValue(n, "rookery_gossip_members", 3),
				hasValue(n, "rookery_chunks", 3), hasValue(n, "rookery_chunks_missing", 0), hasValue(n, `rookery_store_bytes{part="chunks"}`, 300))
		}
		return err
	})
	followers[0].Kill()
	leader.MustAppend(5)
	if lag := leader.Metric(lagOf(followers[0])); lag < 5 {
		t.Errorf("a follower that missed 5 entries lags by %v", lag)
	}
	followers[1].Kill()
	tc.Eventually(t, "the gauges of a node without a quorum", func() error {
		return errors.Join(hasValue(leader, "rookery_ready", 0), hasValue(leader, "rookery_raft_leader", 0))
	})
}

func lagOf(n *tc.Node) string { return `rookery_raft_follower_lag_entries{follower="` + n.ID + `"}` }

func TestEventsAreCountedOnce(t *testing.T) {
	c := tc.Start(t, tc.Options{Flags: calm()})
	awaitRounds := func(rounds float64) {
		t.Helper()
		tc.Eventually(t, "the counts to add up", func() (err error) {
			for series, each := range eventCounts {
				var sum float64
				for _, n := range c.Nodes {
					sum += n.Metric(series)
				}
				err = errors.Join(err, tc.Want(sum == each*rounds, fmt.Sprintf("%s sums to %v, want %v", series, sum, each*rounds)))
			}
			return err
		})
	}
	causeEvents(t, c.Nodes[0])
	causeEvents(t, c.Nodes[1])
	awaitRounds(2)

	// After a crash without a snapshot, every node applies the log again.
	c.KillAll()
	c.StartAll()
	c.AwaitReady()
	awaitRounds(0)
	causeEvents(t, c.Nodes[2])
	awaitRounds(1)
}

func TestALostChunkIsCountedUntilItIsUploadedAgain(t *testing.T) {
	c := tc.Start(t, tc.Options{Size: 1})
	n := c.Nodes[0]
	lost := n.MustUpload(100)
	n.Stop()
	must(t, os.Remove(n.ChunkFile(lost)))
	n.Start()
	c.AwaitReady()
	n.MustUpload(100)
	tc.Eventually(t, "one of two chunks to be missing", func() error {
		return errors.Join(hasValue(n, "rookery_chunks", 2), hasValue(n, "rookery_chunks_missing", 1))
	})
	must(t, n.Upload(lost).Is(http.StatusOK))
	tc.Eventually(t, "none to be missing", func() error { return hasValue(n, "rookery_chunks_missing", 0) })
}

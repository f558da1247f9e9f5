// Package e2e tests Rookery as its users meet it: as processes.
package e2e

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

const (
	get    = http.MethodGet
	put    = http.MethodPut
	post   = http.MethodPost
	inSite = "?siteId=" + tc.Site

	// The documented limits.
	refusalLimit = 5 * time.Second
	unreadyLimit = 3 * time.Second
	stopLimit    = 15 * time.Second
)

func TestMain(m *testing.M) { tc.Main(m) }

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// startPlain starts a cluster whose nodes never have the race detector.
func startPlain(t *testing.T) *tc.Cluster {
	t.Helper()
	c := tc.New(t, tc.Options{})
	for _, n := range c.Nodes {
		n.UsePlainBuild()
	}
	c.StartAll()
	c.AwaitReady()
	return c
}

func transferTo(t *testing.T, n *tc.Node) {
	t.Helper()
	tc.Eventually(t, n.ID+" to take over", func() error {
		if err := n.Do(post, "/v1/cluster/transfer-leader", fmt.Sprintf(`{"to":%q}`, n.ID)).Is(http.StatusOK); err != nil {
			return err
		}
		// The target of an earlier transfer that was given up may still start an election.
		return tc.Want(n.Status().Leader == n.ID, "it does not lead")
	})
}

func restartWith(t *testing.T, c *tc.Cluster, flags ...string) {
	t.Helper()
	c.KillAll()
	for _, n := range c.Nodes {
		n.Flags = flags
	}
	c.StartAll()
	c.AwaitReady()
}

func freeAddr() string { return fmt.Sprint("127.0.0.1:", tc.FreePorts()) }

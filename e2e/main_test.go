// Package e2e tests Rookery as its users meet it: as processes.
package e2e

import (
	"fmt"
	"net/http"
	"os"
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

// wantNoQuorum requires a node to refuse a write and a read in time, and
// returns the write's outcome.
func wantNoQuorum(t *testing.T, n *tc.Node) string {
	t.Helper()
	refuses := func(request func() tc.Reply) tc.Reply {
		start := time.Now()
		r := request()
		if took := time.Since(start); r.Status != http.StatusServiceUnavailable || r.Header.Get("Retry-After") == "" || took > refusalLimit {
			t.Fatalf("%s without a quorum answered after %s: %s", n.ID, took, r)
		}
		return r
	}
	outcome := refuses(n.Append).Outcome
	if outcome != "unknown" && outcome != "not_applied" {
		t.Fatalf("the refusal of a write has the outcome %q", outcome)
	}
	refuses(func() tc.Reply { return n.Do(get, tc.Conversation, "") })
	must(t, n.Unready())
	return outcome
}

// awaitLogCut waits until each node has dropped the entry after an index.
func awaitLogCut(t *testing.T, index uint64, nodes ...*tc.Node) {
	t.Helper()
	for _, n := range nodes {
		tc.Eventually(t, n.ID+" to cut its log", func() error {
			s := n.Status()
			if s.SnapshotIndex > index && (s.FirstLogIndex == 0 || s.FirstLogIndex > index+1) {
				return nil
			}
			n.MustAppend(5)
			return fmt.Errorf("it starts at %d", s.FirstLogIndex)
		})
	}
}

// awaitChunk waits until a node has a chunk on its disk, without asking it for one.
func awaitChunk(t *testing.T, n *tc.Node, content string) {
	t.Helper()
	tc.Eventually(t, n.ID+" to hold a chunk", func() error {
		held, err := os.ReadFile(n.ChunkFile(content))
		if err != nil {
			return err
		}
		return tc.Want(string(held) == content, "its bytes differ")
	})
}

func voters(n *tc.Node) (ids []string) {
	for _, m := range n.Status().Members {
		if m.Voter {
			ids = append(ids, m.ID)
		}
	}
	return ids
}

func transferTo(t *testing.T, c *tc.Cluster, n *tc.Node) {
	t.Helper()
	tc.Eventually(t, n.ID+" to take over", func() error {
		return n.Do(post, "/v1/cluster/transfer-leader", fmt.Sprintf(`{"to":%q}`, n.ID)).Is(http.StatusOK)
	})
	if leader := c.Leader(n); leader != n {
		t.Fatalf("%s leads, not %s", leader.ID, n.ID)
	}
}

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func holders(content string, nodes ...*tc.Node) (ids []string) {
	for _, n := range nodes {
		if _, err := os.Stat(n.ChunkFile(content)); err == nil {
			ids = append(ids, n.ID)
		}
	}
	return ids
}

func gone(content string, nodes ...*tc.Node) error {
	ids := holders(content, nodes...)
	return tc.Want(ids == nil, fmt.Sprint("it is on ", ids))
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

func awaitSynced(t *testing.T, c *tc.Cluster) {
	t.Helper()
	for _, n := range c.Nodes {
		n.Must(http.StatusOK, get, "/api/roosts"+inSite, "") // it has applied every record
		tc.Eventually(t, n.ID+" to have every chunk", func() error { return tc.Want(n.Metric("rookery_chunks_missing") == 0, "some are missing") })
	}
}

// restartSynced ends the copies that are still on their way, so that from then on
// only what a test does writes a chunk's file.
func restartSynced(t *testing.T, c *tc.Cluster, flags ...string) {
	t.Helper()
	restartWith(t, c, flags...)
	awaitSynced(t, c)
}

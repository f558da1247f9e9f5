package e2e

import (
	"net/http"
	"os"
	"testing"

	"github.com/rookery-store/rookery/internal/request/adminapi"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestNodesCollectAndRepairUnasked(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	u, n := newUser(t, c), c.Nodes[0]
	pruned, flipped, deleted := tc.Noise(1000), tc.Noise(1000), tc.Noise(1000)
	for _, content := range []string{pruned, flipped, deleted} {
		u.pushFile(content)
	}
	restartSynced(t, c, "--gc-grace", "1s", "--scrub-interval", "200ms")

	u.pushFile(deleted, "--keep", "2")
	flipBit(t, n.ChunkFile(flipped), inTheMiddle)
	must(t, os.Remove(n.ChunkFile(deleted)))
	awaitChunk(t, n, flipped)
	awaitChunk(t, n, deleted)
	tc.Eventually(t, "the repairs to be counted", func() error { return tc.Want(n.Metric("rookery_chunk_repairs_total") >= 2, "fewer than 2") })
	tc.Eventually(t, "the pruned file to go", func() error { return gone(pruned, c.Nodes...) })
	c.Check()
}

func TestVerifyAndRemoveRepairChunksOrSayThatTheyCannot(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	content, lost := c.Nodes[0].MustUpload(1000), c.Nodes[0].MustUpload(1000)
	restartSynced(t, c)
	leader, followers := c.Roles()
	leaving, staying := followers[0], c.Except(followers[0])

	flipBit(t, leaving.ChunkFile(content), inTheMiddle)
	for _, s := range decode[adminapi.Verification](t, leader.Run("cluster", "verify", "--chunks", "--json"), 0).Chunks {
		if s.Checked != 2 || (s.Repaired == 1) != (s.ID == leaving.ID) {
			t.Errorf("with one bad copy on %s: %+v", leaving.ID, s)
		}
	}
	awaitChunk(t, leaving, content)
	leader.Run("cluster", "verify", "--chunks").Expect(t, 0, "Every copy of every chunk is sound")

	// A directory in a file's place keeps a node from storing the chunk.
	for _, n := range staying {
		must(t, os.Remove(n.ChunkFile(content)))
		must(t, os.Mkdir(n.ChunkFile(content), 0o700))
	}
	leader.Run("cluster", "verify", "--chunks").Expect(t, 1, "rookery: 2 of the bad copies could not be replaced")
	leader.Run("cluster", "remove", leaving.ID).Expect(t, 3, "without a majority of copies")
	must(t, tc.Want(len(voters(leader)) == 3, "the node was removed"))

	for _, n := range staying {
		must(t, os.Remove(n.ChunkFile(content)))
	}
	leader.Run("cluster", "remove", leaving.ID).Expect(t, 0, "Removed")
	must(t, tc.Want(len(holders(content, staying...)) == 2, "the only copy left with its node"))
	leaving.Kill()
	c.Retire(leaving)

	for _, n := range staying {
		flipBit(t, n.ChunkFile(lost), inTheMiddle)
	}
	leader.Run("cluster", "verify", "--chunks").Expect(t, 1, "rookery: no node has a sound copy of 1 of the chunks").Expect(t, 1, tc.Hash(lost))
	must(t, leader.Upload(lost).Is(http.StatusOK))
	c.Check()
}

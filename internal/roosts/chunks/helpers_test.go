package chunks_test

import (
	"crypto/sha256"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/chunks"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// node is a member of a cluster in this process, with its chunks on its disk.
type node struct {
	*chunks.Store
	t       *testing.T
	cluster *cluster.Node
	gossip  string
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// addNode starts a node that joins the others. It forms a cluster of a size, unless that is 0.
func addNode(t *testing.T, size int, others []*node) *node {
	t.Helper()
	log := slog.New(slog.DiscardHandler)
	n := &node{t: t, gossip: fmt.Sprint("127.0.0.1:", tc.FreePorts())}
	cfg := cluster.Config{
		NodeID: fmt.Sprint("n", len(others)+1), DataDir: t.TempDir(), FS: vfs.NewMem(),
		RaftAddr: "127.0.0.1:0", GossipAddr: n.gossip, BootstrapExpect: size,
		SnapshotThreshold: 1 << 40, HeartbeatTimeout: time.Second, ElectionTimeout: time.Second, MinFreeDisk: 1,
		Log: log, Metrics: prometheus.NewRegistry(),
	}
	for _, other := range others {
		cfg.Join = append(cfg.Join, other.gossip)
	}
	var err error
	n.cluster, err = cluster.Open(t.Context(), cfg)
	must(t, err)
	t.Cleanup(func() { must(t, n.cluster.Close()) })
	n.Store, err = chunks.Open(n.cluster, nil, log)
	must(t, err)
	n.cluster.Start()
	var syncing sync.WaitGroup
	syncing.Go(func() { _ = n.Sync(t.Context()) })
	t.Cleanup(syncing.Wait)
	return n
}

func startCluster(t *testing.T, size int) (nodes []*node) {
	t.Helper()
	for range size {
		nodes = append(nodes, addNode(t, size, nodes))
	}
	for _, n := range nodes {
		tc.Eventually(t, "a node to be ready", n.cluster.Ready)
	}
	return nodes
}

func hashOf(content string) manifest.Hash { return sha256.Sum256([]byte(content)) }

func (n *node) upload(content string) error {
	_, err := n.Upload(n.t.Context(), tc.Site, chunks.One(hashOf(content), strings.NewReader(content)))
	return err
}

// uploadToAll returns once every node has its copy, and is not about to fetch another.
func uploadToAll(t *testing.T, nodes []*node, content string) {
	t.Helper()
	must(t, nodes[0].upload(content))
	for _, n := range nodes {
		must(t, n.cluster.Barrier(t.Context()))
		tc.Eventually(t, "every copy", func() error { return tc.Want(n.hasFile(content) && n.Missing() == 0, "one is missing") })
	}
}

func (n *node) publish(contents ...string) {
	n.t.Helper()
	doc, err := input.Parse([]byte(tc.PublishBody("label", "", contents...)), "")
	must(n.t, err)
	cmd := fsm.Publish{Roost: fsm.RoostName{Site: tc.Site, ID: "app"}, Manifest: manifest.Parse(doc.Get("version"))}
	_, _, err = cluster.Submit(n.t.Context(), n.cluster, cmd, nil)
	must(n.t, err)
}

func (n *node) download(content string) error {
	f, err := n.Get(n.t.Context(), hashOf(content))
	if err != nil {
		return err
	}
	defer f.Close()
	got, err := io.ReadAll(f)
	if err == nil && string(got) != content {
		return fmt.Errorf("got %q, want %q", got, content)
	}
	return err
}

func (n *node) path(content string) string {
	name := hashOf(content).String()
	return filepath.Join(n.cluster.Dir().Path(datadir.ChunkDir), name[:2], name)
}

func (n *node) hasFile(content string) bool {
	got, _ := os.ReadFile(n.path(content))
	return string(got) == content
}

func (n *node) damage(content string) { must(n.t, os.WriteFile(n.path(content), []byte("rot"), 0o600)) }

func copies(nodes []*node, content string) (count int) {
	for _, n := range nodes {
		if n.hasFile(content) {
			count++
		}
	}
	return count
}

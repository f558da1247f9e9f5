// Package chaos checks with Porcupine that the cluster is linearizable while
// its nodes are killed, paused, cut off, wiped and upgraded, and its bucket fails.
package chaos

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

const clients = 12

var (
	duration = flag.Duration("duration", 50*time.Second, "how long to inflict faults")
	seed     = flag.Uint64("seed", 0, "seed of the faults and of the clients' choices; 0 draws one")
	outDir   = flag.String("out", filepath.Join("..", "..", "chaos-out"), "where a failure leaves its seed and picture")
)

func TestMain(m *testing.M) { tc.Main(m) }

func TestHistoriesAreLinearizableUnderFaults(t *testing.T) {
	if *seed == 0 {
		*seed = rand.Uint64()
	}
	t.Log("seed", *seed)
	evidence := filepath.Join(*outDir, fmt.Sprint(*seed))
	t.Cleanup(func() {
		if t.Failed() {
			rerun := fmt.Sprintf("make chaos SEED=%d DURATION=%s\n", *seed, *duration)
			t.Log("the seed is in", evidence, errors.Join(os.MkdirAll(evidence, 0o755), os.WriteFile(filepath.Join(evidence, "seed.txt"), []byte(rerun), 0o644)))
		}
	})

	asRoot := os.Geteuid() == 0
	if !asRoot {
		t.Log("the faults of networks and disks need root, and are left out")
	}
	inflicted := startHavoc(t, *seed, asRoot)
	c := inflicted.Cluster
	h, stop := startClients(t, c, *seed, "")
	inflicted.run(*duration)
	// A short run may have spent all the time after its upgrade without a quorum.
	b := &inflicted.bucket
	tc.Eventually(t, "every kind of request, and a read of the archive", func() error {
		h.mu.Lock()
		defer h.mu.Unlock()
		return tc.Want(len(h.counts) == len(underFaults) && b.gets.Load() > 0, fmt.Sprintf("%v; %d segments read", h.counts, b.gets.Load()))
	})
	stop()
	c.Check()
	readEverything(t, c, h)

	t.Logf("%d operations on %d objects: %v; %d of unknown outcome; %d more refused", h.total, len(h.objects), h.counts, h.unknown, h.refused)
	t.Logf("faults: %v; %d began during another; %d removals succeeded", inflicted.counts, inflicted.overlaps, inflicted.removed.Load())
	t.Logf("segments: %d written, %d read, %d deleted, %d more deleted late", b.puts.Load(), b.gets.Load(), b.deletes.Load(), b.late.Load())
	if h.total < 10*h.unknown {
		t.Error("too little succeeded for the check to mean anything")
	}
	if picture := findViolation(t, h, evidence); picture != "" {
		t.Errorf("the history is not linearizable; see %s", picture)
	}
}

func TestTheCheckFindsStaleReads(t *testing.T) {
	c := tc.Start(t, tc.Options{})
	h, stop := startClients(t, c, 1, "consistency=stale")
	tc.Eventually(t, "some rounds", func() error { return tc.Want(h.round() >= 3, "too few") })
	stop()
	readEverything(t, c, h)

	picture := findViolation(t, h, t.TempDir())
	if picture == "" {
		t.Fatal("stale reads passed as linearizable")
	}
	if info, err := os.Stat(picture); err != nil || info.Size() == 0 {
		t.Errorf("there is no picture: %v", err)
	}
	// The reads alone are to blame.
	for path, ops := range h.objects {
		h.objects[path] = slices.DeleteFunc(ops, func(op porcupine.Operation) bool {
			k := op.Input.(request).kind
			return k == readWindow || k == readRoost
		})
	}
	if findViolation(t, h, t.TempDir()) != "" {
		t.Error("the writes are not linearizable")
	}
}

func startClients(t *testing.T, c *tc.Cluster, seed uint64, readQuery string) (*history, func()) {
	h := newHistory(readQuery)
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	for id := range clients {
		// Most clients keep to one node, so that a paused one does not hold them all.
		nodes := c.Nodes
		if id < 2*len(nodes) {
			nodes = nodes[id/2:][:1]
		}
		running.Go(func() { newClient(h, id, seed, nodes).run(ctx) })
	}
	stop := func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return h, stop
}

// readEverything makes a write that was lost long ago a part of the history. A
// context's export is the last that is asked of it, which settle relies on.
func readEverything(t *testing.T, c *tc.Cluster, h *history) {
	reader := newClient(h, clients, 0, nil)
	for i, path := range slices.Sorted(maps.Keys(h.objects)) {
		reads := []kind{readWindow, export}
		if isRoost(path) {
			reads = []kind{readRoost}
		} else if strings.HasPrefix(path, talks) {
			reads = []kind{readWindow}
		}
		for _, k := range reads {
			if r := reader.do(c.Nodes[i%len(c.Nodes)], request{kind: k, path: path}); r.Status != http.StatusOK && r.Status != http.StatusNotFound {
				t.Fatalf("final read: %s", r)
			}
		}
	}
}

// findViolation returns the picture of an object's history that no order
// explains, or "" if there is none.
func findViolation(t *testing.T, h *history, dir string) string {
	objects := settle(h.objects)
	for _, path := range slices.Sorted(maps.Keys(objects)) {
		model, ops := modelOf(path), objects[path]
		switch result, info := porcupine.CheckOperationsVerbose(model, ops, time.Minute); result {
		case porcupine.Unknown:
			t.Errorf("the check of %s did not finish", path)
		case porcupine.Illegal:
			picture := filepath.Join(dir, filepath.Base(path)+".html")
			if err := errors.Join(os.MkdirAll(dir, 0o755), porcupine.VisualizePath(model, info, picture)); err != nil {
				t.Error(err)
			}
			return picture
		}
	}
	return ""
}

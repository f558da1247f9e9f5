package api_test

import (
	ziparchive "archive/zip"
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/rookery-store/rookery/api"
	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/roosts/bucket"
	"github.com/rookery-store/rookery/internal/roosts/chunks"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// waitTimeout is how long a test waits for what should happen at once.
const waitTimeout = 60 * time.Second

// node is a node in this process. Requests made with do report failures without
// stopping the test, so any goroutine may make them.
type node struct {
	t       *testing.T
	cluster *cluster.Node
	web     *httptest.Server
	// s3 holds the chunks, unless it is nil.
	s3 *tc.S3
}

type settings struct {
	cluster cluster.Config
	api     api.Config
}

// startNode returns a cluster of one that is ready.
func startNode(t *testing.T, changes ...func(*settings)) *node {
	n := openNode(t, changes...)
	n.await("/health/ready", http.StatusOK)
	return n
}

func openNode(t *testing.T, changes ...func(*settings)) *node {
	log, registry := slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelError})), prometheus.NewRegistry()
	s := settings{
		cluster.Config{
			NodeID: "n1", DataDir: t.TempDir(), FS: vfs.Default,
			RaftAddr: "127.0.0.1:0", GossipAddr: "127.0.0.1:0", BootstrapExpect: 1,
			SnapshotThreshold: 1 << 20, TrailingLogs: 1 << 10, MinFreeDisk: 1,
			HeartbeatTimeout: 50 * time.Millisecond, ElectionTimeout: 50 * time.Millisecond,
			Log: log, Metrics: registry,
		},
		api.Config{StaleStatus: http.StatusConflict, MaxInflightBytes: 64 << 20, RolloutDeadline: time.Hour, GCGrace: 24 * time.Hour, MaxStreams: 64, StreamPing: time.Minute, Log: log, Metrics: registry},
	}
	for _, change := range changes {
		change(&s)
	}

	var s3 *tc.S3
	var store *bucket.Bucket
	var err error
	if tc.WantsS3(t) {
		s3 = tc.StartS3(t)
		store, err = bucket.Open(bucket.Config{URL: tc.S3URL, Endpoint: s3.Endpoint})
		if err != nil {
			t.Fatal(err)
		}
		s.cluster.ChunkStore = store.String()
	}
	s.api.Node, err = cluster.Open(t.Context(), s.cluster)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.api.Node.Close(); err != nil {
			t.Error(err)
		}
	})
	s.api.Chunks, err = chunks.Open(s.api.Node, store, log)
	if err != nil {
		t.Fatal(err)
	}
	s.api.Node.Start()
	var syncing sync.WaitGroup
	syncing.Go(func() { _ = s.api.Chunks.Sync(t.Context()) })
	t.Cleanup(syncing.Wait)

	n := &node{t, s.api.Node, httptest.NewServer(api.New(s.api)), s3}
	t.Cleanup(n.web.Close)
	n.web.Client().Timeout = waitTimeout
	loadDocument(n)
	return n
}

func aloneOfThree(s *settings) { s.cluster.BootstrapExpect = 3 }

func shortOfDisk(s *settings) { s.cluster.MinFreeDisk = 1 << 60 }

// inFirstFormat starts from a data directory that the first release wrote.
func inFirstFormat(t *testing.T) func(*settings) {
	return func(s *settings) {
		archive, err := ziparchive.OpenReader("../e2e/testdata/format-1/data.zip")
		if err != nil {
			t.Fatal(err)
		}
		defer archive.Close()
		if err := os.CopyFS(s.cluster.DataDir, archive); err != nil {
			t.Fatal(err)
		}
	}
}

// await polls a route until it gives a status.
func (n *node) await(target string, status int) {
	n.t.Helper()
	eventually(n.t, target+" gives "+http.StatusText(status), func() bool { return n.get(target).status == status })
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), waitTimeout)
	defer cancel()
	for poll := time.Tick(10 * time.Millisecond); !holds(); {
		select {
		case <-poll:
		case <-ctx.Done():
			t.Fatal("gave up waiting until " + what)
		}
	}
}

// concurrently makes count calls at once.
func concurrently(count int, call func(i int) *response) []*response {
	responses := make([]*response, count)
	var calls sync.WaitGroup
	for i := range count {
		calls.Go(func() { responses[i] = call(i) })
	}
	calls.Wait()
	return responses
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
}

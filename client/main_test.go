package client_test

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"iter"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/api"
	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/server"
	"github.com/rookery-store/rookery/internal/testcluster"
)

// nodeURL is a node that runs in this process.
var nodeURL string

func TestMain(m *testing.M) {
	if err := withNode(func() { m.Run() }); err != nil {
		log.Fatal(err)
	}
}

func withNode(run func()) error {
	dir, err := os.MkdirTemp("", "rookery-client-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	address := func() string { return fmt.Sprint("127.0.0.1:", testcluster.FreePorts()) }
	cfg := server.Config{
		HTTPAddr: address(), Log: slog.New(slog.DiscardHandler),
		API: api.Config{StaleStatus: http.StatusConflict, MaxInflightBytes: 64 << 20, RolloutDeadline: time.Hour, GCGrace: 24 * time.Hour, MaxStreams: 64, StreamPing: time.Minute},
		Cluster: cluster.Config{
			NodeID: "n1", DataDir: dir, RaftAddr: address(), GossipAddr: address(), BootstrapExpect: 1,
			SnapshotThreshold: 1 << 40, MinFreeDisk: 24 << 20, FS: vfs.Default, Now: time.Now,
			HeartbeatTimeout: 500 * time.Millisecond, ElectionTimeout: 500 * time.Millisecond,
		},
	}
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- server.Run(ctx, cfg) }()

	nodeURL = "http://" + cfg.HTTPAddr
	c, err := client.New(client.Config{URLs: []string{nodeURL}, RetryFor: time.Minute})
	if err == nil {
		_, err = c.PutContext(ctx, "ready", client.ContextConfig{TokenBudget: 1})
	}
	if err == nil {
		run()
	}
	stop()
	return errors.Join(err, <-stopped)
}

func connect(t *testing.T, urls ...string) *client.Client {
	c, err := client.New(client.Config{URLs: urls})
	must(t, err)
	return c
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}

// wantKinds requires an error to be of these kinds, and of no other.
func wantKinds(t *testing.T, err error, want ...error) {
	t.Helper()
	var got []error
	for _, kind := range []error{
		context.Canceled, client.ErrInvalid, client.ErrUnauthorized, client.ErrNotFound, client.ErrConflict, client.ErrUnavailable, client.ErrOutcomeUnknown,
		client.ErrQuotaExceeded,
	} {
		if errors.Is(err, kind) {
			got = append(got, kind)
		}
	}
	if err == nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("%v is %q, want %q", err, got, want)
	}
}

func collect[Item any](t *testing.T, items iter.Seq2[Item, error]) (list []Item) {
	t.Helper()
	for item, err := range items {
		must(t, err)
		list = append(list, item)
	}
	return list
}

func newName() client.RoostName { return client.RoostName{Site: rand.Text(), ID: "app"} }

func newContext(t *testing.T, c *client.Client) string {
	id := rand.Text()
	_, err := c.PutContext(t.Context(), id, client.ContextConfig{TokenBudget: 1000})
	must(t, err)
	return id
}

func directory(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, text := range files {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	return dir
}

func push(t *testing.T, c *client.Client, name client.RoostName, files map[string]string) client.Pushed {
	t.Helper()
	pushed, err := c.Push(t.Context(), directory(t, files), name, client.PushOptions{})
	must(t, err)
	return pushed
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	s := httptest.NewServer(handler)
	t.Cleanup(s.Close)
	return s.URL
}

// proxy stands before the node, and passes on the body that alter returns.
func proxy(t *testing.T, alter func(r *http.Request, body []byte) []byte) string {
	node, err := url.Parse(nodeURL)
	must(t, err)
	forward := httputil.NewSingleHostReverseProxy(node)
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		answer := httptest.NewRecorder()
		forward.ServeHTTP(answer, r)
		body := alter(r, answer.Body.Bytes())
		w.WriteHeader(answer.Code)
		_, _ = w.Write(body)
	})
}

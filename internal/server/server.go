// Package server puts a node, its chunks and the HTTP API together, and starts
// and stops them in the right order.
package server

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rookery-store/rookery/api"
	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/archive"
	"github.com/rookery-store/rookery/internal/backups"
	"github.com/rookery-store/rookery/internal/base/version"
	"github.com/rookery-store/rookery/internal/roosts/bucket"
	"github.com/rookery-store/rookery/internal/roosts/chunks"
	"github.com/rookery-store/rookery/internal/summarizer"
)

// These bound a stop. With cluster.Node.Close they add up to under 15 seconds.
const (
	handOverTimeout = 3 * time.Second
	finishTimeout   = 6 * time.Second
)

// Config describes a node. Run fills in what the parts need of each other.
type Config struct {
	HTTPAddr string
	// MetricsAddr, unless it is empty, serves health and metrics without TLS.
	MetricsAddr string
	// TLSCert and TLSKey name PEM files, or are empty.
	TLSCert, TLSKey string
	// At each signal on Reload, ReadRootKey gives the key afresh.
	Reload      <-chan os.Signal
	ReadRootKey func() (string, error)
	// DrainDelay is how long a stopping node serves on while it is not ready.
	DrainDelay time.Duration
	// A scrub of the chunks starts every ScrubInterval, or never for 0, and reads ScrubRate bytes a second.
	ScrubInterval time.Duration
	ScrubRate     int64
	// Bucket holds the chunks, unless it is nil.
	Bucket  *bucket.Bucket
	Archive archive.Config
	Backups backups.Schedule
	// Summarizer is nil unless the operator has named one.
	Summarizer *summarizer.Model
	Cluster    cluster.Config
	API        api.Config
	Log        *slog.Logger
}

// Run serves until ctx ends, or until the node fails.
func Run(ctx context.Context, cfg Config) error {
	ports, err := listen(cfg)
	if err != nil {
		return err
	}
	defer ports.close()
	cfg.API.Loopback = netip.MustParseAddrPort(ports.clients.Addr().String()).Addr().IsLoopback()

	registry := prometheus.NewRegistry()
	cfg.Cluster.Log, cfg.Cluster.Metrics, cfg.Cluster.ChunkStore = cfg.Log, registry, nameOf(cfg.Bucket)
	node, err := cluster.Open(ctx, cfg.Cluster)
	if err != nil {
		return err
	}
	store, err := chunks.Open(node, cfg.Bucket, cfg.Log)
	if err != nil {
		return errors.Join(err, node.Close())
	}
	describe(registry, node, store, cfg.Bucket != nil)
	describeExpiry(registry, node, ports.cert)
	cfg.Archive.EraseDelay, cfg.Archive.Grace = cfg.Cluster.EraseDelay, cfg.API.GCGrace
	archiver := archive.New(cfg.Archive, node, store, registry, cfg.Log)
	backer := backups.NewScheduler(cfg.Backups, node, store, registry, cfg.Log)
	cfg.API.Node, cfg.API.Chunks, cfg.API.Log, cfg.API.Metrics = node, store, cfg.Log, registry
	cfg.API.HasSummarizer = cfg.Summarizer != nil
	closing := make(chan struct{})
	cfg.API.Closing = closing
	web := newHTTPServer(cfg, api.New(cfg.API))
	probes := newHTTPServer(cfg, api.OnlyProbes(web.Handler))
	web.RegisterOnShutdown(func() { close(closing) })

	cfg.Log.Info("serving", "node", node.ID(), "version", version.Get().Version, "url", ports.url(), "data_dir", cfg.Cluster.DataDir,
		"chunk_store", cmp.Or(cfg.Cluster.ChunkStore, "local"), "authentication", cfg.API.RootKey != nil, "encrypted_between_nodes", len(cfg.Cluster.Secrets) > 0)
	node.Start()
	background, stop := context.WithCancelCause(node.Failed())
	var running sync.WaitGroup
	running.Go(func() { stop(store.Sync(background)) })
	running.Go(func() { store.KeepCollecting(background, cfg.API.GCGrace) })
	running.Go(func() { store.KeepScrubbing(background, cfg.ScrubInterval, cfg.ScrubRate) })
	running.Go(func() { countRollouts(background, registry, node) })
	running.Go(func() { summarizer.Run(background, node, cfg.Summarizer, registry, cfg.Log) })
	running.Go(func() { Tick(background, node) })
	running.Go(func() { archiver.Run(background) })
	running.Go(func() { backer.Run(background) })
	running.Go(func() { reload(background, cfg, ports.cert) })
	running.Go(func() { stop(web.Serve(ports.clients)) })
	if ports.probes != nil {
		running.Go(func() { stop(probes.Serve(ports.probes)) })
	}

	select {
	case <-ctx.Done():
		cfg.Log.Info("stopping")
		finish(node, web, cfg.DrainDelay)
	case <-background.Done():
		err = context.Cause(background)
	}
	web.Close()
	probes.Close()
	err = errors.Join(err, node.Close())
	running.Wait()
	return err
}

func nameOf(b *bucket.Bucket) string {
	if b == nil {
		return ""
	}
	return b.String()
}

// finish lets the node leave without failing a request.
func finish(node *cluster.Node, web *http.Server, delay time.Duration) {
	noticed := time.After(delay)
	ctx, cancel := context.WithTimeout(context.Background(), handOverTimeout)
	defer cancel()
	node.Drain(ctx)
	<-noticed

	ctx, cancel = context.WithTimeout(context.Background(), finishTimeout)
	defer cancel()
	_ = web.Shutdown(ctx) // requests that outlast it are cut off by the caller
}

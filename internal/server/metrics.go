package server

import (
	"context"
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/version"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/roosts/chunks"
)

// describe adds the metrics of the process and of what it stores.
func describe(registry *prometheus.Registry, node *cluster.Node, store *chunks.Store, inBucket bool) {
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	gauge := func(name, help string, labels prometheus.Labels, value func() uint64) {
		promauto.With(registry).NewGaugeFunc(prometheus.GaugeOpts{
			Name:        name,
			Help:        help,
			ConstLabels: labels,
		}, func() float64 { return float64(value()) })
	}
	gauge("rookery_build_info", "The node's id and release.", prometheus.Labels{
		"node_id": node.ID(),
		"version": version.Get().Version,
	}, func() uint64 { return 1 })
	gauge("rookery_chunks", "Chunks that the state records, once for each site that has them.", nil, func() uint64 {
		return node.State().Totals().Chunks
	})
	gauge("rookery_chunks_missing", "Recorded chunks that this node lacks, has not checked for, or has yet to move to the bucket.", nil, store.Missing)
	gauge("rookery_chunk_store_up", "0 while this node cannot use the bucket that holds the chunks, else 1.", nil, func() uint64 {
		if store.Usable() {
			return 1
		}
		return 0
	})
	promauto.With(registry).NewCounterFunc(prometheus.CounterOpts{
		Name: "rookery_chunk_repairs_total", Help: "Damaged or vanished copies of chunks that this node has replaced.",
	}, func() float64 { return float64(store.Repairs()) })

	chunkPart := "chunks"
	if inBucket {
		chunkPart = "bucket"
	}
	for part, size := range map[string]func() uint64{
		"state":   node.State().DiskBytes,
		chunkPart: func() uint64 { return node.State().Totals().ChunkBytes },
		"archive": func() uint64 { return node.State().Totals().Archive.Bytes },
		"log": func() uint64 {
			info, err := os.Stat(node.Dir().Path(datadir.LogFile))
			if err != nil {
				return 0
			}
			return uint64(info.Size())
		},
	} {
		gauge("rookery_store_bytes", "Size of each part of the data.", prometheus.Labels{"part": part}, size)
	}
}

// describeExpiry adds the times at which clients would be shut out. cert may be nil.
func describeExpiry(registry *prometheus.Registry, node *cluster.Node, cert *certificate) {
	promauto.With(registry).NewGaugeFunc(prometheus.GaugeOpts{
		Name: "rookery_certificate_expiry_timestamp_seconds", Help: "When this node's TLS certificate expires, or 0 without one.",
	}, func() float64 {
		if cert == nil {
			return 0
		}
		return float64(cert.expiry())
	})
	promauto.With(registry).NewGaugeFunc(prometheus.GaugeOpts{
		Name: "rookery_key_expiry_timestamp_seconds", Help: "When the next API key that works expires, or 0 without one.",
	}, func() float64 { return float64(nextKeyExpiry(node) / 1000) })
}

func nextKeyExpiry(node *cluster.Node) (next fsm.Millis) {
	now := fsm.Millis(node.Now().UnixMilli())
	_ = node.State().Read(func(view *fsm.View) error { // a store that fails stops the node
		keys, err := view.Keys()
		for _, key := range keys {
			if key.RevokedAt == 0 && key.ExpiresAt > now && (next == 0 || key.ExpiresAt < next) {
				next = key.ExpiresAt
			}
		}
		return err
	})
	return next
}

// countRollouts counts the transitions that happen while this node leads, until
// ctx ends. Every replica makes them, also again after a restart, and they have
// no one request behind them by which to count them once.
func countRollouts(ctx context.Context, registry *prometheus.Registry, node *cluster.Node) {
	transitions := promauto.With(registry).NewCounterVec(prometheus.CounterOpts{
		Name: "rookery_rollout_transitions_total", Help: "Rollouts that reached each stage while this node led.",
	}, []string{"stage"})
	var before fsm.Totals
	for wasCurrent := false; ; {
		// Asked first, so that the totals are from after any replay.
		current := node.Ready() == nil
		applied := node.State().Applied()
		now := node.State().Totals()
		for i, stage := range fsm.Stages {
			counter := transitions.WithLabelValues(string(stage))
			if wasCurrent && node.Leads() {
				counter.Add(float64(now.Entered[i] - before.Entered[i]))
			}
		}
		before, wasCurrent = now, current
		if !wait.For(ctx, 20*time.Millisecond) || current && node.State().WaitApplied(ctx, applied+1) != nil {
			return
		}
	}
}

// Package archive moves the bodies of old messages to the bucket, reads them there, and brings
// back or erases them. Every node reads; the leader does the rest. See DESIGN.md.
package archive

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/logging"
	"github.com/rookery-store/rookery/internal/roosts/chunks"
)

// Config says what is archived, and how long segments stay once they are retired.
type Config struct {
	// After is the age from which messages are archived, or 0 for never. Rate is in bytes a second.
	After time.Duration
	Rate  int64
	// EraseDelay is for a segment with text that must go, and Grace for any other.
	EraseDelay, Grace time.Duration
}

// Archive is one node's part.
type Archive struct {
	Config
	node    *cluster.Node
	chunks  *chunks.Store
	log     *slog.Logger
	cache   cache
	limiter *rate.Limiter

	// uploading is held by an upload, which a sweep would have refused.
	uploading sync.Mutex
	// needsSweep says that the bucket may have segments which the state does not know.
	needsSweep atomic.Bool
	// waitingSince is when the oldest review or erasure that is not done fell due, or 0.
	waitingSince atomic.Int64
	operations   *prometheus.CounterVec
}

// What is done to segments, as the metrics name it.
const (
	opArchive = "archive"
	opRead    = "read"
	opRetire  = "retire"
	opDelete  = "delete"
)

// New lets a node's views read archived messages. It must be called before the node starts.
func New(cfg Config, node *cluster.Node, store *chunks.Store, registry prometheus.Registerer, log *slog.Logger) *Archive {
	a := &Archive{Config: cfg, node: node, chunks: store, log: logging.Throttled(log)}
	a.limiter = rate.NewLimiter(rate.Limit(cfg.Rate), burstBytes)
	a.cache.loading = semaphore.NewWeighted(loadingBytes)
	node.State().UseArchive(a.loadAll)

	metrics := promauto.With(registry)
	a.operations = metrics.NewCounterVec(prometheus.CounterOpts{
		Name: "rookery_archive_operations_total", Help: "Segments that this node has archived, read, retired or deleted, or has failed to.",
	}, []string{"operation", "result"})
	for _, operation := range [...]string{opArchive, opRead, opRetire, opDelete} {
		a.operations.WithLabelValues(operation, "ok")
		a.operations.WithLabelValues(operation, "error")
	}
	gauge := func(name, help string, value func() float64) {
		metrics.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, value)
	}
	gauge("rookery_archive_segments", "Segments in the archive.", func() float64 { return float64(a.totals().Segments) })
	gauge("rookery_archive_messages", "Messages whose bodies are in the archive.", func() float64 { return float64(a.totals().Messages) })
	gauge("rookery_archive_overdue_seconds", "On the leader, how long the oldest erasure from the archive, or return of a window, is overdue.", func() float64 {
		if since := a.waitingSince.Load(); since > 0 {
			return max(0, float64(int64(a.now())-since)/1000)
		}
		return 0
	})
	return a
}

// Run does the leader's work whenever this node leads, until ctx ends. Segments are retired and
// erased also with archiving turned off.
func (a *Archive) Run(ctx context.Context) {
	var running sync.WaitGroup
	if a.After > 0 {
		running.Go(func() { a.keepArchiving(ctx) })
	}
	a.keepTidying(ctx)
	running.Wait()
}

func (a *Archive) totals() fsm.ArchiveTotals { return a.node.State().Totals().Archive }

func (a *Archive) now() fsm.Millis { return fsm.Millis(a.node.Now().UnixMilli()) }

// canWork reports whether this node leads a cluster whose format has the archive.
func (a *Archive) canWork() bool { return a.node.Leads() && a.node.State().Format() >= 2 }

func (a *Archive) count(operation string, segments int, err error) {
	result := "ok"
	if err != nil {
		result = "error"
	}
	a.operations.WithLabelValues(operation, result).Add(float64(segments))
}

func (a *Archive) submit(ctx context.Context, cmd fsm.Command[fsm.Done]) error {
	_, _, err := cluster.Submit(ctx, a.node, cmd, nil)
	return err
}

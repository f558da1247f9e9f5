package backups

import (
	"context"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/base/logging"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/roosts/bucket"
	"github.com/rookery-store/rookery/internal/roosts/chunks"
)

// Schedule says where a cluster sends its backups, and how often. To is nil for none.
type Schedule struct {
	To    *bucket.Bucket
	Every time.Duration
	Keep  int
}

// Scheduler takes the backups while its node leads. What is due follows from the bucket, so
// a new leader carries on.
type Scheduler struct {
	Schedule
	node     *cluster.Node
	chunks   *chunks.Store
	log      *slog.Logger
	lastGood prometheus.Gauge
	failures prometheus.Counter
}

// NewScheduler registers the metrics.
func NewScheduler(schedule Schedule, node *cluster.Node, store *chunks.Store, registry prometheus.Registerer, log *slog.Logger) *Scheduler {
	metrics := promauto.With(registry)
	interval := metrics.NewGauge(prometheus.GaugeOpts{
		Name: "rookery_backup_interval_seconds", Help: "The time between scheduled backups, or 0 if there are none.",
	})
	if schedule.To != nil {
		interval.Set(schedule.Every.Seconds())
	}
	return &Scheduler{
		Schedule: schedule, node: node, chunks: store, log: log,
		lastGood: metrics.NewGauge(prometheus.GaugeOpts{
			Name: "rookery_backup_last_success_timestamp_seconds", Help: "When this cluster's newest whole backup began, or 0.",
		}),
		failures: metrics.NewCounter(prometheus.CounterOpts{
			Name: "rookery_backup_failures_total", Help: "Failures of this node to list, take or prune backups.",
		}),
	}
}

// Run returns when ctx ends.
func (s *Scheduler) Run(ctx context.Context) {
	if s.To == nil {
		return
	}
	warn := logging.Throttled(s.log)
	for pause := time.Duration(0); wait.For(ctx, pause); {
		pause = min(s.Every/4, time.Minute)
		if s.node.Ready() != nil {
			pause = min(pause, time.Second)
		} else if err := s.takeIfDue(ctx); err != nil && ctx.Err() == nil {
			s.failures.Inc()
			warn.Warn("a scheduled backup failed; will try again", "error", err)
		}
	}
}

// takeIfDue lists the backups on a follower too, for its metric.
func (s *Scheduler) takeIfDue(ctx context.Context) error {
	ctx, confirmLeader, cancel := s.node.WhileLeading(ctx)
	defer cancel()
	leads := confirmLeader() == nil
	listed, err := List(ctx, s.To)
	if err != nil {
		return err
	}
	last := time.Unix(0, 0)
	for _, name := range listed {
		if s.isOwn(name) {
			last = name.Time
		}
	}
	s.lastGood.Set(float64(last.Unix()))
	// A backup from the future, by a clock that was wrong, must not put off the next.
	if !leads || s.node.Now().Sub(last).Abs() < s.Every {
		return nil
	}
	return s.take(ctx, confirmLeader, listed)
}

func (s *Scheduler) clusterID() string { return s.node.Dir().Identity().ClusterID }

func (s *Scheduler) isOwn(name Name) bool { return name.Cluster == s.clusterID() }

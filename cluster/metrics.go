package cluster

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

type metrics struct {
	leaderChanges, snapshotsTaken, snapshotsInstalled       prometheus.Counter
	commitSeconds, applySeconds, syncSeconds, batchCommands prometheus.Histogram
	forwards                                                *prometheus.CounterVec
}

func newMetrics() *metrics {
	counter := func(name, help string) prometheus.Counter {
		return prometheus.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	histogram := func(name, help string, buckets []float64) prometheus.Histogram {
		return prometheus.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets})
	}
	seconds := prometheus.ExponentialBuckets(0.000125, 2, 17)
	m := &metrics{
		leaderChanges:      counter("rookery_raft_leader_changes_total", "New leaders that this node has seen."),
		snapshotsTaken:     counter("rookery_raft_snapshots_taken_total", "Snapshots that this node has taken."),
		snapshotsInstalled: counter("rookery_raft_snapshots_installed_total", "Snapshots that this node has received from a leader."),
		commitSeconds:      histogram("rookery_raft_commit_duration_seconds", "Time from the leader taking an entry to having applied it.", seconds),
		applySeconds:       histogram("rookery_raft_apply_duration_seconds", "Time to apply a group of committed entries.", seconds),
		syncSeconds:        histogram("rookery_raft_log_sync_duration_seconds", "Time to write and sync entries to the Raft log.", seconds),
		batchCommands:      histogram("rookery_raft_batch_commands", "Commands in each log entry that this node proposed.", prometheus.ExponentialBuckets(1, 2, 11)),
		forwards: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "rookery_forwarded_batches_total", Help: "Attempts to forward a batch of writes to the leader.",
		}, []string{"result"}),
	}
	m.forwards.WithLabelValues("ok")
	m.forwards.WithLabelValues("error")
	return m
}

func (m *metrics) countForward(err error) {
	result := "ok"
	if err != nil {
		result = "error"
	}
	m.forwards.WithLabelValues(result).Inc()
}

func (m *metrics) register(n *Node) {
	gauge := func(name, help string, value func() uint64) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
			return float64(value())
		})
	}
	flag := func(name, help string, holds func() bool) prometheus.Collector {
		return gauge(name, help, func() uint64 {
			if holds() {
				return 1
			}
			return 0
		})
	}
	seconds := func(name, help string, value func() time.Duration) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
			return value().Seconds()
		})
	}
	n.cfg.Metrics.MustRegister(
		seconds("rookery_clock_offset_seconds", "How far this node's clock is ahead of the median of the voters' clocks.",
			func() time.Duration { return n.offsetOf(n.cfg.Now()) }),
		seconds("rookery_stored_time_ahead_seconds", "How far the state's time is ahead of the voters' clocks.",
			func() time.Duration { return max(0, n.storedTime().Sub(n.Now())) }),
		gauge("rookery_cluster_format", "The data format that the cluster uses.", func() uint64 {
			return uint64(n.state.Format())
		}),
		m.leaderChanges, m.snapshotsTaken, m.snapshotsInstalled, m.forwards,
		m.commitSeconds, m.applySeconds, m.syncSeconds, m.batchCommands,
		flag("rookery_ready", "1 while this node is a caught-up voter in touch with a quorum.", func() bool {
			return n.Ready() == nil
		}),
		flag("rookery_raft_leader", "1 while this node is the leader.", n.Leads),
		gauge("rookery_raft_term", "The current Raft term.", n.raft.CurrentTerm),
		gauge("rookery_raft_commit_index", "The last log index that this node knows to be committed.", n.raft.CommitIndex),
		gauge("rookery_raft_applied_index", "The last log index that this node has applied.", n.state.Applied),
		flag("rookery_writes_refused", "1 while writes are refused because a live member is short of disk.", func() bool {
			return n.shortOfSpace.Load() != nil
		}),
		gauge("rookery_disk_free_bytes", "Free space on the data directory's file system.", func() uint64 {
			return n.disk.usage().AvailBytes
		}),
		gauge("rookery_disk_size_bytes", "Size of the data directory's file system.", func() uint64 {
			return n.disk.usage().TotalBytes
		}),
		lagCollector{n},
		gauge("rookery_raft_voters", "Voters in the Raft membership.", func() uint64 { return uint64(len(n.voters())) }),
		gauge("rookery_failure_tolerance", "Voters that can still fail before the quorum is lost.", func() uint64 {
			return uint64(n.Status(n.ctx).FailureTolerance())
		}),
		gauge("rookery_gossip_members", "Live nodes that gossip knows, this one included.", func() uint64 {
			return uint64(len(n.gossip.Alive()))
		}),
	)
}

var lagMetric = prometheus.NewDesc("rookery_raft_follower_lag_entries", "Entries that a member is not known to have. Only the leader has this.", []string{"follower"}, nil)

type lagCollector struct{ node *Node }

func (lagCollector) Describe(out chan<- *prometheus.Desc) { out <- lagMetric }

func (c lagCollector) Collect(out chan<- prometheus.Metric) {
	n := c.node
	for _, member := range n.members() {
		if match := n.transport.Progress(member.Address).Match; n.Leads() && member.ID != n.self.ID {
			out <- prometheus.MustNewConstMetric(lagMetric, prometheus.GaugeValue, float64(max(n.raft.LastIndex(), match)-match), nameOf(member))
		}
	}
}

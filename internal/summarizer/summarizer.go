// Package summarizer carries out the strategy summarize. The state lists the contexts that need
// a summary, and when to try again after a failure, so a new leader goes on where the old one was.
package summarizer

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/wait"
)

const (
	// maxJobs bounds the calls in flight.
	maxJobs      = 4
	pollInterval = 250 * time.Millisecond
	firstPause   = time.Second
	longestPause = time.Duration(fsm.LongestSummaryPause) * time.Millisecond
	// longestOutagePause is short, so that one context's failures do not hold up the others for long.
	longestOutagePause = 30 * time.Second
)

// worker starts the jobs. Only the goroutine of Run touches its fields.
type worker struct {
	node      *cluster.Node
	model     *Model
	log       *slog.Logger
	summaries *prometheus.CounterVec

	running map[string]bool
	ended   chan ending
	// outages counts the failures in a row that were the endpoint's, and no job starts before resumeAt.
	outages  uint64
	resumeAt time.Time
}

type ending struct {
	id  string
	err error
}

// Run summarises while the node leads, until ctx ends. model is nil on a node that has none.
func Run(ctx context.Context, node *cluster.Node, model *Model, registry *prometheus.Registry, log *slog.Logger) {
	w := &worker{node: node, model: model, log: log, running: map[string]bool{}, ended: make(chan ending)}
	w.summaries = promauto.With(registry).NewCounterVec(prometheus.CounterOpts{
		Name: "rookery_summaries_total", Help: "Summaries that this node attempted for the strategy summarize.",
	}, []string{"result"})
	for _, result := range [...]string{"committed", "failed", "discarded"} {
		w.summaries.WithLabelValues(result)
	}
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-wait.NextTick(pollInterval):
			w.startJobs(ctx)
		case e := <-w.ended:
			w.note(e)
			if e.err == nil {
				w.startJobs(ctx)
			}
		}
	}
	for range w.running {
		<-w.ended
	}
}

func (w *worker) startJobs(ctx context.Context) {
	if !w.node.Leads() || time.Now().Before(w.resumeAt) {
		return
	}
	var due []string
	err := w.node.State().Read(func(view *fsm.View) (err error) {
		due, err = view.SummariesDue(max(w.node.State().Now(), fsm.Millis(w.node.Now().UnixMilli())), 2*maxJobs)
		return err
	})
	limit := maxJobs
	if w.outages > 0 {
		limit = 1 // one call finds out whether the endpoint is back
	}
	for _, id := range due {
		if err == nil && !w.running[id] && len(w.running) < limit {
			w.running[id] = true
			go func() { w.ended <- ending{id, w.attempt(ctx, id)} }()
		}
	}
}

// attempt runs a job, and records its failure on the context.
func (w *worker) attempt(ctx context.Context, id string) error {
	ctx, cancel := w.node.WhileQuorum(ctx)
	defer cancel()
	j := &job{node: w.node, model: w.model, id: id}
	err := j.run(ctx)
	failure, isFailure := errors.AsType[*callError](err)
	switch {
	case err == nil:
		w.summaries.WithLabelValues("committed").Inc()
	case isFailure && ctx.Err() == nil:
		w.summaries.WithLabelValues("failed").Inc()
		w.log.Warn("a summary failed", "error", err)
		pause := max(backoff(j.stored.SummaryFailure.Count, longestPause), failure.retryAfter)
		note := fsm.FailSummary{ID: id, Serial: j.stored.Serial, Cause: failure.cause, Pause: fsm.Millis(pause.Milliseconds())}
		_, _, _ = cluster.Submit(ctx, w.node, note, nil) // else it is only tried again sooner
	case j.summary != "":
		w.summaries.WithLabelValues("discarded").Inc()
	}
	return err
}

func (w *worker) note(e ending) {
	delete(w.running, e.id)
	if failure, ok := errors.AsType[*callError](e.err); ok && failure.isOutage {
		pause := max(backoff(w.outages, longestOutagePause), min(failure.retryAfter, longestPause))
		if at := time.Now().Add(pause); at.After(w.resumeAt) {
			w.resumeAt = at
		}
		w.outages++
	} else if ok || e.err == nil {
		w.outages = 0
	}
}

// backoff doubles with each failure, and is spread by up to a quarter.
func backoff(failures uint64, longest time.Duration) time.Duration {
	pause := min(firstPause<<min(failures, 16), longest)
	return pause - rand.N(pause/4)
}

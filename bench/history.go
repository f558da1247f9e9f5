package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	messagesEach = 20
	// The contexts that are not idle are written in turn, at this pace.
	pacedClients  = 2
	pacedInterval = 20 * time.Millisecond

	stateMiB       metric = "state_mib"
	bucketRequests metric = "bucket_requests_for_a_first_window"
	firstWindow    metric = "first_window_p50_ms"
	archiveSeconds metric = "archiving_s"
)

// historyTargets bounds the ratio of the second figure to the first, or the second if there is no first.
var historyTargets = []struct {
	metric         metric
	required, goal bound
}{
	{rate, atLeast(0.8), atLeast(0.95)},
	{metric: serverCPU},
	{metric: storedMessages},
	{stateMiB, atMost(0.25), atMost(0.15)},
	{catchUpSeconds, atMost(0.4), atMost(0.2)},
	{metric: appendP50},
	{appendP99, atMost(1.5), atMost(1.1)},
	{bucketRequests, atMost(2), atMost(1)},
	{metric: firstWindow},
	{metric: archiveSeconds},
	{metric: memoryMiB},
}

// historyRun fills one cluster, and then archives the nine tenths of it that are idle.
type historyRun struct {
	*scaleRun
	s3 *s3Server
	// span is the time of a long measurement. Every active context is written in two.
	span          time.Duration
	before, after figures
}

func (h *harness) runHistory(ctx context.Context) error {
	objects, err := os.MkdirTemp("/dev/shm", "rookery-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(objects)
	s3, err := startS3(ctx, objects)
	if err != nil {
		return err
	}
	defer s3.stop()
	h.rookeryEnv = append(h.rookeryEnv, s3.env...)
	h.rookeryFlags = slices.Concat([]string{"--chunk-store", "s3://bucket/prefix", "--s3-endpoint", s3.url(), "--erase-delay", "0s", "--scrub-interval", "0"}, h.rookeryFlags)
	r := &historyRun{s3: s3, span: max(time.Duration(h.factor*float64(time.Minute)), 3*time.Second), before: figures{}, after: figures{}}
	err = h.withCluster(ctx, rookerySystem, "history", func(t *trial) error {
		r.scaleRun = &scaleRun{trial: t, acknowledged: make([]atomic.Int64, sizes(h.factor)[0].Contexts)}
		return r.run(ctx)
	})
	if err != nil {
		return err
	}
	t := table{{"figure", "before", "after", "ratio", "required", "goal"}}
	for _, target := range historyTargets {
		before, after := r.before[target.metric], r.after[target.metric]
		value := after.Median
		if len(before.Values) > 0 {
			value /= before.Median
		}
		t.add(string(target.metric), before.String(), after.String(), number(value), target.required.check(value).String(), target.goal.check(value).String())
	}
	title := h.describe().String() + " The first two rows are of an empty store and a full one; the rest is without the archive and with it."
	return errors.Join(printTables(os.Stdout, title, t), writeJSON(h.json, map[string]figures{"before": r.before, "after": r.after}))
}

func (r *historyRun) run(ctx context.Context) error {
	for _, step := range []struct {
		name string
		into figures
		run  func(context.Context) error
	}{
		{"load", r.before, r.fill},
		{"empty", r.before, r.measureEmpty}, {"full", r.after, r.measureFull}, {"empty", r.before, r.measureEmpty},
		{"without", r.before, r.measureNode}, {"paced", r.before, r.measureAlone},
		{"archive", r.after, r.measureArchiving}, {"with", r.after, r.measureNode},
	} {
		r.label, r.figures = step.name, step.into
		progress(step.name + ": pids " + r.nodes.pids())
		if err := step.run(ctx); err != nil {
			return fmt.Errorf("%s: %w", step.name, err)
		}
	}
	return r.verify(ctx, size{Contexts: len(r.acknowledged)})
}

// measureRate appends as the comparison does.
func (r *historyRun) measureRate(ctx context.Context, t trial) error {
	long := *t.harness
	long.duration = r.span
	t.harness = &long
	result, err := appends(scaleClients, 1, sessionOptions{})(ctx, &t)
	r.record(rate, result[rate])
	r.record(serverCPU, result[serverCPU])
	return err
}

// measureEmpty comes before and after measureFull, since the machine's speed drifts.
func (r *historyRun) measureEmpty(ctx context.Context) error {
	other := *r.harness
	other.rookeryFlags = nil
	return other.withCluster(ctx, rookerySystem, r.label, func(t *trial) error { return r.measureRate(ctx, *t) })
}

// measureFull purges what it has written.
func (r *historyRun) measureFull(ctx context.Context) error {
	return errors.Join(r.measureRate(ctx, *r.trial), r.purge(ctx, scaleClients))
}

// purge makes and purges the contexts of some sessions, after which every node takes a snapshot.
func (r *historyRun) purge(ctx context.Context, sessions int) error {
	const untilErasing = 6 * time.Second
	err := r.forEach(ctx, sessions, func(ctx context.Context, c *contextClient, i int) error {
		if err := c.create(ctx, sessionName(i)); err != nil {
			return err
		}
		_, err := c.conn.do(ctx, http.MethodDelete, contextsPath+sessionName(i)+"?purge=true", nil, http.StatusNoContent)
		return err
	})
	return errors.Join(err, sleep(ctx, untilErasing), r.rest(ctx, size{}))
}

// fill writes half of every context before the other half.
func (r *historyRun) fill(ctx context.Context) error {
	defer r.watchMemory(ctx)()
	contexts := len(r.acknowledged)
	err := r.forEach(ctx, contexts, func(ctx context.Context, c *contextClient, i int) error { return c.create(ctx, contextName(i)) })
	if err != nil {
		return err
	}
	err = r.forEach(ctx, 2*contexts, func(ctx context.Context, c *contextClient, i int) error {
		return r.append(ctx, c, i%contexts, messagesEach/2)
	})
	return errors.Join(err, r.rest(ctx, size{}))
}

// measureNode counts the state and the snapshots, which share most of their files. It begins
// with a snapshot, or the catch-up would depend on how much log happens to follow the last.
func (r *historyRun) measureNode(ctx context.Context) error {
	if err := r.purge(ctx, 1); err != nil {
		return err
	}
	r.record(storedMessages, float64(r.stored()))
	for _, n := range r.nodes {
		total, err := dirBytes(n.dir)
		log, logErr := os.Stat(filepath.Join(n.dir, "raft.db"))
		if err := errors.Join(err, logErr); err != nil {
			return err
		}
		r.record(stateMiB, float64(total-log.Size())/mib)
	}
	return errors.Join(r.measureCatchUp(ctx, size{}), r.rest(ctx, size{}))
}

func (r *historyRun) measureAlone(ctx context.Context) error {
	return r.appendPaced(ctx, func(ctx context.Context) error { return sleep(ctx, 2*r.span) })
}

// appendPaced appends to every tenth context in turn until conduct returns.
func (r *historyRun) appendPaced(ctx context.Context, conduct func(context.Context) error) error {
	clients, disconnect := r.connect(pacedClients)
	defer disconnect()
	var mu sync.Mutex
	var calls []span
	var turn atomic.Int64
	var operations []operation
	for _, c := range clients {
		pace := time.NewTicker(pacedInterval)
		defer pace.Stop()
		operations = append(operations, func(ctx context.Context) error {
			<-pace.C
			from := now()
			err := r.append(ctx, c, int(turn.Add(10))%len(r.acknowledged), 1)
			mu.Lock()
			defer mu.Unlock()
			calls = append(calls, span{from, now()})
			return err
		})
	}
	if _, err := drive(ctx, operations, conduct); err != nil {
		return err
	}
	r.record(appendP50, quantile(sortedMillis(calls), 0.5))
	r.record(appendP99, quantile(sortedMillis(calls), 0.99))
	return nil
}

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// operation is what a client does again and again, each time after the last has ended.
type operation func(context.Context) error

// span is a stretch of time, as offsets from the start of the process.
type span struct{ from, to time.Duration }

var epoch = time.Now()

func now() time.Duration { return time.Since(epoch) }

func (s span) length() time.Duration { return s.to - s.from }

func (s span) overlaps(other span) bool { return s.from <= other.to && other.from <= s.to }

// drive runs one client for each operation until conduct returns, and returns the span
// of every call. Calls in flight are left to finish, so that each has a known outcome.
// The first error ends it all.
func drive(ctx context.Context, operations []operation, conduct func(context.Context) error) ([]span, error) {
	group, ctx := errgroup.WithContext(ctx)
	var stopped atomic.Bool
	calls := make([][]span, len(operations))
	for i, op := range operations {
		group.Go(func() error {
			for !stopped.Load() {
				from := now()
				if err := op(ctx); err != nil {
					return err
				}
				calls[i] = append(calls[i], span{from, now()})
			}
			return nil
		})
	}
	group.Go(func() error {
		defer stopped.Store(true)
		return conduct(ctx)
	})
	err := group.Wait()
	return slices.Concat(calls...), err
}

// inTurn makes one client of several, so that a single client also uses all nodes
// alike, and its latency does not depend on which of them won the election.
func inTurn(operations []operation) []operation {
	turn := 0
	return []operation{func(ctx context.Context) error {
		turn++
		return operations[turn%len(operations)](ctx)
	}}
}

// measure runs a load whose calls each do some units of work. It counts the calls that
// end in the measured time.
func (t *trial) measure(ctx context.Context, operations []operation, units int) (sample, error) {
	var measured span
	var before, after meter
	awaitHook := func() error { return nil }
	calls, err := drive(ctx, operations, func(load context.Context) (err error) {
		if err := sleep(load, t.warmup); err != nil {
			return err
		}
		awaitHook, err = t.startHook(ctx)
		if err != nil {
			return err
		}
		before, err = readMeter(t.nodes)
		if err != nil {
			return err
		}
		measured.from = now()
		if err := sleep(load, t.duration); err != nil {
			return err
		}
		measured.to = now()
		after, err = readMeter(t.nodes)
		return err
	})
	if err := errors.Join(err, awaitHook()); err != nil {
		return nil, err
	}
	calls = slices.DeleteFunc(calls, func(call span) bool { return call.to < measured.from || call.to > measured.to })
	if len(calls) == 0 {
		return nil, errors.New("no request ended in the measured time")
	}
	done, latencies := float64(len(calls)*units), sortedMillis(calls)
	s := after.since(before, done)
	s[rate], s[p50], s[p99] = done/measured.length().Seconds(), quantile(latencies, 0.5), quantile(latencies, 0.99)
	return s, nil
}

// startHook starts the command of -hook, such as a profiler. It always returns a
// function that waits for it.
func (t *trial) startHook(ctx context.Context) (wait func() error, err error) {
	nothing := func() error { return nil }
	if t.hook == "" {
		return nothing, nil
	}
	leader, err := t.store.leader(ctx)
	if err != nil {
		return nothing, err
	}
	cmd := command(ctx, "sh", "-c", t.hook)
	cmd.Stdout, cmd.Stderr = os.Stderr, os.Stderr
	cmd.Env = append(cmd.Env,
		"BENCH_LABEL="+t.label,
		fmt.Sprint("BENCH_SECONDS=", t.duration.Seconds()),
		"BENCH_PIDS="+t.nodes.pids(),
		"BENCH_ADDRS="+t.nodes.list(func(n *node) string { return n.addr }),
		fmt.Sprint("BENCH_LEADER_PID=", leader.pid.Load()),
		fmt.Sprint("BENCH_FOLLOWER_PID=", t.nodes.except(leader)[0].pid.Load()),
	)
	if err := cmd.Start(); err != nil {
		return nothing, err
	}
	return func() error {
		if err := cmd.Wait(); err != nil {
			return fmt.Errorf("hook: %w", err)
		}
		return nil
	}, nil
}

// share does jobs 0 to jobs-1 in order, with several workers that do one at a time.
func share(ctx context.Context, workers, jobs int, do func(ctx context.Context, worker, job int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var taken atomic.Int64
	for worker := range workers {
		group.Go(func() error {
			for ctx.Err() == nil {
				job := int(taken.Add(1)) - 1
				if job >= jobs {
					return nil
				}
				if err := do(ctx, worker, job); err != nil {
					return err
				}
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"
)

const (
	batchMessages  = 16
	windowMessages = 200
	readClients    = 16
	gapClients     = 16
)

// benchCase is one kind of work, which several systems do.
type benchCase struct {
	name, title string
	systems     []string
	// headline is the figure that the chart shows.
	headline metric
	unit     string
	run      func(context.Context, *trial) (sample, error)
}

var (
	allStores    = []string{rookerySystem, postgresSystem, etcdSystem, natsSystem}
	raftStores   = []string{rookerySystem, etcdSystem, natsSystem}
	withPostgres = []string{rookerySystem, postgresSystem}
	onlyRookery  = []string{rookerySystem}
	withEtcd     = []string{rookerySystem, etcdSystem}
)

// The appends without token_count follow those that they are compared with.
var cases = []benchCase{
	{"turn1", "Turns with the whole window of 50, one client", withPostgres, rate, "turns/s", turns(1, sessionOptions{window: 50})},
	{"turn64", "Turns with the whole window of 50, 64 clients", withPostgres, rate, "turns/s", turns(64, sessionOptions{window: 50})},
	{"goturn", "Turns through the Go client, window of 200", append(withPostgres, postgresNewSystem), rate, "turns/s", turns(64, sessionOptions{window: 200, goClient: true})},
	{"gochat", "The same in openai-chat", onlyRookery, rate, "turns/s", turns(64, sessionOptions{window: 200, goClient: true, isChat: true})},
	{"append1", "One client, median latency", allStores, p50, "ms", appends(1, 1, sessionOptions{})},
	{"append64", "Single appends, 64 clients", allStores, rate, "appends/s", appends(64, 1, sessionOptions{})},
	{"uncounted", "Without token_count, 64 clients", onlyRookery, rate, "appends/s", appends(64, 1, sessionOptions{uncounted: true})},
	{"append256", "Single appends, 256 clients", allStores, rate, "appends/s", appends(256, 1, sessionOptions{})},
	{"goappend", "Appends through the Go client, 256 callers", onlyRookery, rate, "appends/s", appends(256, 1, sessionOptions{goClient: true})},
	{"batch", "Batches of 16, 64 clients", raftStores, rate, "messages/s", appends(64, batchMessages, sessionOptions{})},
	{"read", "Linearizable read of 200 messages", withEtcd, rate, "reads/s", reads},
	{"gap", "Write gap after a leader kill", withEtcd, gap, "ms", writeGap},
	{"idle", "Three idle nodes", raftStores, idleCPU, "% of a core", idle},
	{"push", "Push to three nodes", []string{rookerySystem, copySystem}, rate, "MiB/s", push},
}

func appends(clients, messages int, opts sessionOptions) func(context.Context, *trial) (sample, error) {
	return func(ctx context.Context, t *trial) (sample, error) {
		sessions, err := t.openSessions(ctx, t.nodes, max(clients, clusterSize), opts)
		if err != nil {
			return nil, err
		}
		var operations []operation
		for _, s := range sessions {
			operations = append(operations, func(ctx context.Context) error { return s.write(ctx, messages) })
		}
		if clients == 1 {
			operations = inTurn(operations)
		}
		result, err := t.measure(ctx, operations, messages)
		if err != nil {
			return nil, err
		}
		return result, verifyCounts(ctx, sessions)
	}
}

func turns(clients int, opts sessionOptions) func(context.Context, *trial) (sample, error) {
	return func(ctx context.Context, t *trial) (sample, error) {
		sessions, err := t.openSessions(ctx, t.nodes, max(clients, clusterSize), opts)
		if err != nil {
			return nil, err
		}
		// In rounds, so that the contexts' messages lie among each other as real ones do.
		const step = 5
		err = share(ctx, len(sessions), len(sessions), func(ctx context.Context, _, i int) (err error) {
			for filled := 0; filled < opts.window && err == nil; filled += step {
				err = sessions[i].write(ctx, step)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		var operations []operation
		for _, s := range sessions {
			operations = append(operations, func(ctx context.Context) error { return s.(turnSession).turn(ctx, opts.window) })
		}
		if clients == 1 {
			operations = inTurn(operations)
		}
		result, err := t.measure(ctx, operations, 1)
		if err != nil {
			return nil, err
		}
		return result, verifyCounts(ctx, sessions)
	}
}

// idle measures for twice the usual time, because the kernel counts in hundredths of a second.
func idle(ctx context.Context, t *trial) (sample, error) {
	if err := sleep(ctx, 2*t.warmup); err != nil {
		return nil, err
	}
	before, err := readMeter(t.nodes)
	if err := errors.Join(err, sleep(ctx, 2*t.duration)); err != nil {
		return nil, err
	}
	after, err := readMeter(t.nodes)
	if err != nil {
		return nil, err
	}
	return sample{idleCPU: 100 * after.since(before, float64(2*t.duration.Microseconds()))[serverCPU]}, nil
}

func reads(ctx context.Context, t *trial) (sample, error) {
	sessions, err := t.openSessions(ctx, t.nodes, readClients, sessionOptions{})
	if err != nil {
		return nil, err
	}
	// One message at a time and all at once, as conversations are written.
	err = share(ctx, readClients, readClients, func(ctx context.Context, _, i int) error {
		for range windowMessages {
			if err := sessions[i].write(ctx, 1); err != nil {
				return err
			}
		}
		return sessions[i].read(ctx, windowMessages)
	})
	if err != nil {
		return nil, err
	}
	var operations []operation
	for _, s := range sessions {
		operations = append(operations, func(ctx context.Context) error { return s.read(ctx, windowMessages) })
	}
	return t.measure(ctx, operations, 1)
}

// writeGap kills the leader under clients of the other nodes.
func writeGap(ctx context.Context, t *trial) (sample, error) {
	// Far more than can be in flight, so these cannot all come from the old leader.
	const settledAcks = 30 * gapClients
	leader, err := t.store.leader(ctx)
	if err != nil {
		return nil, err
	}
	survivors := t.nodes.except(leader)
	sessions, err := t.openSessions(ctx, survivors, gapClients, sessionOptions{failover: true})
	if err != nil {
		return nil, err
	}
	var acks atomic.Int64
	var operations []operation
	for _, s := range sessions {
		operations = append(operations, func(ctx context.Context) error {
			defer acks.Add(1) // an error ends the run
			return s.write(ctx, 1)
		})
	}
	settle := func(ctx context.Context) error {
		want := acks.Load() + settledAcks
		return survivors.await(ctx, waitTimeout, "acknowledgements", func() error {
			if missing := want - acks.Load(); missing > 0 {
				return fmt.Errorf("%d are missing", missing)
			}
			return nil
		})
	}
	var killed time.Duration
	calls, err := drive(ctx, operations, func(ctx context.Context) error {
		if err := errors.Join(sleep(ctx, t.warmup), settle(ctx)); err != nil {
			return err
		}
		if current, err := t.store.leader(ctx); err != nil || current != leader {
			return errors.Join(errors.New("the leader changed before it was killed"), err)
		}
		killed = now()
		leader.end(os.Kill)
		return settle(ctx)
	})
	if err != nil {
		return nil, err
	}
	return sample{gap: millis(longestGap(calls, killed))}, verifyCounts(ctx, sessions)
}

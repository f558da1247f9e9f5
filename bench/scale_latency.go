package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// measureLatency records the median and p99 of one client, which asks the nodes in turn.
func (s *scaleRun) measureLatency(ctx context.Context, median, tail metric, do func(context.Context, *contextClient) error) error {
	clients, disconnect := s.connect(clusterSize)
	defer disconnect()
	var operations []operation
	for _, c := range clients {
		operations = append(operations, func(ctx context.Context) error { return do(ctx, c) })
	}
	for round := range s.rounds {
		t := *s.trial
		t.label = fmt.Sprint(s.label, "-", median, "-", round+1)
		result, err := t.measure(ctx, inTurn(operations), 1)
		if err != nil {
			return err
		}
		s.record(median, result[p50])
		s.record(tail, result[p99])
	}
	return nil
}

func (s *scaleRun) appendAnywhere(ctx context.Context, c *contextClient) error {
	return s.append(ctx, c, s.shortContext(), 1)
}

func (s *scaleRun) measureAppends(ctx context.Context, _ size) error {
	return s.measureLatency(ctx, appendP50, appendP99, s.appendAnywhere)
}

// measureTails reads the long context. A fixed offset is soon cached, so random ones
// are measured as well.
func (s *scaleRun) measureTails(ctx context.Context, sz size) error {
	name, limit := contextName(longContext), min(100, sizes(s.factor)[0].Long/5)
	route := func(offset int) string { return fmt.Sprintf("/tail?limit=%d&offset=%d", limit, offset) }
	at := func(offset int) func(context.Context, *contextClient) error {
		route, checkedBytes := route(offset), 0
		return func(ctx context.Context, c *contextClient) error {
			return c.read(ctx, name, route, limit, &checkedBytes)
		}
	}
	if err := s.measureLatency(ctx, tailP50, tailP99, at(0)); err != nil {
		return err
	}
	if err := s.measureLatency(ctx, deepP50, deepP99, at(sz.Offset)); err != nil {
		return err
	}
	return s.measureLatency(ctx, randomP50, randomP99, func(ctx context.Context, c *contextClient) error {
		// Decoding would take longer than the request.
		body, err := c.conn.do(ctx, http.MethodGet, contextsPath+name+route(rand.IntN(sz.Long-limit)), nil, http.StatusOK)
		if err == nil && len(body) < limit*messageBytes {
			return fmt.Errorf("%d bytes cannot hold %d messages", len(body), limit)
		}
		return err
	})
}

// measureSnapshot appends at full load until every node has taken a snapshot, and
// compares the requests that overlap a snapshot on any node with the rest.
func (s *scaleRun) measureSnapshot(ctx context.Context, _ size) error {
	clients, disconnect := s.connect(scaleClients)
	defer disconnect()
	var operations []operation
	for _, c := range clients {
		operations = append(operations, func(ctx context.Context) error { return s.appendAnywhere(ctx, c) })
	}
	var warm time.Duration
	var snapshots []span
	calls, err := drive(ctx, operations, func(ctx context.Context) (err error) {
		if err := sleep(ctx, s.warmup); err != nil {
			return err
		}
		warm = now()
		snapshots, err = s.watchSnapshots(ctx)
		return err
	})
	if err != nil {
		return err
	}
	var during, without []span
	for _, call := range calls {
		if slices.ContainsFunc(snapshots, call.overlaps) {
			during = append(during, call)
		} else if call.from >= warm {
			without = append(without, call)
		}
	}
	if len(during) == 0 || len(without) == 0 {
		return fmt.Errorf("%d requests met a snapshot and %d did not; raise -duration or --snapshot-threshold", len(during), len(without))
	}
	slow, usual := sortedMillis(during), sortedMillis(without)
	s.record(quietP99, quantile(usual, 0.99))
	s.record(snapshotP99, quantile(slow, 0.99))
	s.record(snapshotMax, quantile(slow, 1))
	s.record(snapshotRequests, float64(len(slow)))
	s.record(snapshotRatio, quantile(slow, 0.99)/quantile(usual, 0.99))
	return nil
}

// watchSnapshots returns the times at which a node was taking a snapshot. The metrics
// tell only that one has ended, and are costly to poll; the directory of snapshots has
// a temporary entry from the start, and changes again at the end.
func (s *scaleRun) watchSnapshots(ctx context.Context) (busy []span, err error) {
	const (
		interval = 5 * time.Millisecond
		// The log is cut afterwards, in steps.
		aftermath = time.Second
	)
	listings, finished := map[*node]string{}, map[*node]bool{}
	start := now()
	for previous, until := start, start+s.duration; len(finished) < len(s.nodes) || now() < until; {
		polled := now()
		if polled-start > s.duration+10*waitTimeout {
			return nil, errors.New("not every node took a snapshot")
		}
		for _, n := range s.nodes {
			listing, err := listNames(filepath.Join(n.dir, "snapshots"))
			if err != nil {
				return nil, err
			}
			last, known := listings[n]
			changed, inProgress := known && listing != last, strings.Contains(listing, ".tmp")
			if changed || inProgress {
				busy = append(busy, span{previous, now() + aftermath})
			}
			if changed && !inProgress && !finished[n] {
				finished[n], until = true, max(until, now()+3*aftermath)
			}
			listings[n] = listing
		}
		previous = polled
		if err := sleep(ctx, interval); err != nil {
			return nil, err
		}
	}
	return busy, nil
}

func listNames(dir string) (names string, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		names += entry.Name() + "\n"
	}
	return names, err
}

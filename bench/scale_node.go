package main

import (
	"context"
	"fmt"
	"os"
	"sync"
	"syscall"
	"time"
)

// watchMemory samples each node's anonymous memory, over restarts too, until the
// function that it returns records the peaks. The kernel keeps no such peak itself.
func (s *scaleRun) watchMemory(ctx context.Context) (finish func()) {
	ctx, cancel := context.WithCancel(ctx)
	peaks := make([]float64, len(s.nodes))
	var watcher sync.WaitGroup
	watcher.Go(func() {
		for sleep(ctx, 50*time.Millisecond) == nil {
			for i, n := range s.nodes {
				kib, _ := procNumber(n.pid.Load(), "status", "RssAnon") // 0 while the node is down
				peaks[i] = max(peaks[i], kib/1024)
			}
		}
	})
	return func() {
		cancel()
		watcher.Wait()
		for _, peak := range peaks {
			s.record(memoryMiB, peak)
		}
	}
}

// measureRestarts kills first, while the last appends are still to be replayed from the log.
func (s *scaleRun) measureRestarts(ctx context.Context, _ size) error {
	if err := s.restart(ctx, crashSeconds, func(n *node) error { n.end(os.Kill); return nil }); err != nil {
		return err
	}
	return s.restart(ctx, restartSeconds, func(n *node) error { n.end(syscall.SIGTERM); return nil })
}

func (s *scaleRun) measureCatchUp(ctx context.Context, _ size) error {
	return s.restart(ctx, catchUpSeconds, func(n *node) error {
		n.end(os.Kill)
		return removeSynced(n.dir)
	})
}

// restart ends each follower in turn, and records the time from its start until it is
// ready and has applied all that was committed before.
func (s *scaleRun) restart(ctx context.Context, m metric, end func(*node) error) error {
	leader, err := s.store.leader(ctx)
	if err != nil {
		return err
	}
	for _, n := range s.nodes.except(leader) {
		before, err := rookeryStatus(ctx, leader)
		if err != nil {
			return err
		}
		if err := end(n); err != nil {
			return err
		}
		start := now()
		if err := n.start(ctx); err != nil {
			return err
		}
		if err := awaitReady(ctx, nodes{n}, 15*waitTimeout); err != nil {
			return err
		}
		err = s.nodes.await(ctx, waitTimeout, n.name+" to catch up", func() error {
			status, err := rookeryStatus(ctx, n)
			if err == nil && status.AppliedIndex < before.AppliedIndex {
				return fmt.Errorf("it has applied %d of %d", status.AppliedIndex, before.AppliedIndex)
			}
			return err
		})
		if err != nil {
			return err
		}
		s.record(m, (now() - start).Seconds())
		if err := awaitReady(ctx, s.nodes, waitTimeout); err != nil {
			return err
		}
	}
	return nil
}

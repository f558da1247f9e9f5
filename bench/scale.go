package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"
)

const (
	minFactor    = 0.001
	scaleClients = 64
	// longContext is the index of the one context that holds a quarter of all messages.
	longContext = 0
)

// size is one stage of growth.
type size struct {
	Messages int `json:"messages"`
	Contexts int `json:"contexts"`
	Long     int `json:"long_context"`
	Offset   int `json:"deep_offset"`
	Files    int `json:"files"`
}

func sizes(factor float64) (both [2]size) {
	for i, times := range []float64{factor, 10 * factor} {
		of := func(n float64) int { return int(n*times + 0.5) }
		both[i] = size{Messages: of(200_000), Contexts: int(100_000*factor + 0.5), Long: of(50_000), Offset: of(40_000), Files: of(10_000)}
	}
	return both
}

// scaleRun grows one cluster.
type scaleRun struct {
	*trial
	// acknowledged counts the messages of each context.
	acknowledged []atomic.Int64
	// figures is those of the present size.
	figures figures
}

func (h *harness) runScale(ctx context.Context) error {
	if h.factor < 1 { // first, so that -rookery-flags wins
		entries := fmt.Sprint(max(64, int(16384*h.factor)))
		h.rookeryFlags = append([]string{"--snapshot-threshold", entries, "--trailing-logs", entries}, h.rookeryFlags...)
	}
	report := scaleReport{Setup: h.describe(), Sizes: sizes(h.factor), Figures: [2]figures{{}, {}}}
	err := h.withCluster(ctx, rookerySystem, "scale", func(t *trial) error {
		s := &scaleRun{trial: t, acknowledged: make([]atomic.Int64, report.Sizes[0].Contexts)}
		var err error
		if slices.Contains(h.cases, "messages") {
			err = s.forEach(ctx, len(s.acknowledged), func(ctx context.Context, c *contextClient, i int) error {
				return c.create(ctx, contextName(i))
			})
		}
		stages := map[string]func(context.Context, size) error{"messages": s.measureMessages, "versions": s.measureVersions}
		// Versions come last, so that their bytes are not taken for those of messages.
		for _, name := range h.cases {
			for i := 0; i < len(report.Sizes) && err == nil; i++ {
				s.figures = report.Figures[i]
				err = stages[name](ctx, report.Sizes[i])
			}
		}
		return err
	})
	if err != nil {
		return err
	}
	report.judge()
	return errors.Join(report.print(os.Stdout), writeJSON(h.json, report))
}

// measureMessages takes the steps that add the most messages last. What they add
// counts toward the next size.
func (s *scaleRun) measureMessages(ctx context.Context, sz size) error {
	defer s.watchMemory(ctx)()
	for _, step := range []struct {
		name string
		run  func(context.Context, size) error
	}{
		{"load", s.grow}, {"disk", s.measureDisk}, {"rest", s.rest},
		{"tails", s.measureTails}, {"appends", s.measureAppends},
		{"restart", s.measureRestarts}, {"catch-up", s.measureCatchUp}, {"rest", s.rest},
		{"snapshot", s.measureSnapshot}, {"verify", s.verify},
	} {
		s.label = fmt.Sprint(step.name, "-", sz.Messages)
		progress(s.label + ": pids " + s.nodes.pids())
		if err := step.run(ctx, sz); err != nil {
			return fmt.Errorf("%s: %w", s.label, err)
		}
	}
	return nil
}

// rest waits for the compactions that the last step has left, so that the next
// measures the size of the store and not their backlog.
func (s *scaleRun) rest(ctx context.Context, _ size) error {
	const idleMicros = 200_000 // of the three nodes' processor time, in a second
	return s.nodes.await(ctx, 10*waitTimeout, "the nodes to be idle", func() error {
		before, err := readMeter(s.nodes)
		if err := errors.Join(err, sleep(ctx, time.Second)); err != nil {
			return err
		}
		after, err := readMeter(s.nodes)
		if err == nil && after.since(before, 1)[serverCPU] > idleMicros {
			return errors.New("they are busy")
		}
		return err
	})
}

func (s *scaleRun) record(m metric, value float64) {
	s.figures[m] = s.figures[m].with(value)
	progress(fmt.Sprintf("  %s=%s", m, number(value)))
}

// contextName scatters neighbours over the key space, as real ids are.
func contextName(i int) string { return fmt.Sprintf("%08x", uint32(i)*2654435761) }

func (s *scaleRun) shortContext() int { return 1 + rand.IntN(len(s.acknowledged)-1) }

// connect returns clients spread over the nodes. Each step has its own, because
// nodes restart in between.
func (s *scaleRun) connect(count int) (clients []*contextClient, disconnect func()) {
	for i := range count {
		clients = append(clients, &contextClient{conn: newHTTPConn(s.nodes[i%len(s.nodes)].addr, s.stdHTTP), corpus: s.corpus})
	}
	return clients, func() {
		for _, c := range clients {
			c.conn.close()
		}
	}
}

func (s *scaleRun) forEach(ctx context.Context, jobs int, do func(context.Context, *contextClient, int) error) error {
	clients, disconnect := s.connect(scaleClients)
	defer disconnect()
	return share(ctx, len(clients), jobs, func(ctx context.Context, worker, job int) error { return do(ctx, clients[worker], job) })
}

func (s *scaleRun) append(ctx context.Context, c *contextClient, to, messages int) error {
	s.acknowledged[to].Add(int64(messages)) // an error ends the run
	return c.append(ctx, contextName(to), messages)
}

func (s *scaleRun) stored() (total int) {
	for i := range s.acknowledged {
		total += int(s.acknowledged[i].Load())
	}
	return total
}

// grow loads batches in random order, so that the long context is written among the others.
func (s *scaleRun) grow(ctx context.Context, sz size) error {
	type batch struct{ to, messages int }
	var batches []batch
	plan := func(to, messages int) {
		for ; messages > 0; messages -= batchMessages {
			batches = append(batches, batch{to, min(messages, batchMessages)})
		}
	}
	had, long, others := s.stored(), sz.Long-int(s.acknowledged[longContext].Load()), sz.Contexts-1
	rest := max(0, sz.Messages-had-long)
	plan(longContext, long)
	for i := range others {
		plan(i+1, (rest+i)/others)
	}
	rand.New(rand.NewPCG(s.seed, 0)).Shuffle(len(batches), func(i, j int) { batches[i], batches[j] = batches[j], batches[i] })

	start := now()
	err := s.forEach(ctx, len(batches), func(ctx context.Context, c *contextClient, i int) error {
		return s.append(ctx, c, batches[i].to, batches[i].messages)
	})
	if err != nil {
		return err
	}
	s.record(loadRate, float64(s.stored()-had)/(now()-start).Seconds())
	s.record(storedMessages, float64(s.stored()))
	return nil
}

// measureDisk looks right after the load, with no time given for compactions.
func (s *scaleRun) measureDisk(context.Context, size) error {
	for _, n := range s.nodes {
		log, err := os.Stat(filepath.Join(n.dir, "raft.db"))
		if err != nil {
			return err
		}
		total, err := dirBytes(n.dir)
		if err != nil {
			return err
		}
		s.record(diskRatio, float64(total-log.Size())/float64(s.stored())/messageBytes)
		s.record(raftLogMiB, float64(log.Size())/mib)
	}
	return nil
}

func (s *scaleRun) verify(ctx context.Context, sz size) error {
	return s.forEach(ctx, sz.Contexts, func(ctx context.Context, c *contextClient, i int) error {
		stored, err := c.lastSeq(ctx, contextName(i))
		if want := s.acknowledged[i].Load(); err == nil && stored != want {
			return fmt.Errorf("context %s had %d messages acknowledged, and %d are stored", contextName(i), want, stored)
		}
		return err
	})
}

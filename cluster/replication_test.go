package cluster

import (
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/rookery-store/rookery/fsm"
)

// appendThrough appends count messages through each node at once, and returns their seqs in order.
func appendThrough(t *testing.T, count int, nodes ...*Node) (seqs []uint64) {
	var mu sync.Mutex
	var writers sync.WaitGroup
	for _, n := range nodes {
		writers.Go(func() {
			for range count {
				appended, _, err := Submit(t.Context(), n, appendOne, nil)
				if err != nil {
					t.Errorf("an append through %s: %v", n.ID(), err)
					return
				}
				mu.Lock()
				seqs = append(seqs, appended.Seq)
				mu.Unlock()
			}
		})
	}
	writers.Wait()
	slices.Sort(seqs)
	return seqs
}

func wantEachOnce(t *testing.T, seqs []uint64, nodes ...*Node) {
	t.Helper()
	for i, seq := range seqs {
		if seq != uint64(i+1) {
			t.Fatalf("append number %d got seq %d", i+1, seq)
		}
	}
	for _, n := range nodes {
		if got := lastSeq(t, n); got != uint64(len(seqs)) {
			t.Errorf("%s has %d messages, want %d", n.ID(), got, len(seqs))
		}
	}
}

func wantEqualReplicas(t *testing.T, n *Node, count int) {
	t.Helper()
	digests, err := n.Verify(t.Context())
	must(t, err)
	differs := func(d ReplicaDigest) bool { return d.Err != nil || d.Digest != digests[0].Digest }
	if len(digests) != count || slices.ContainsFunc(digests, differs) {
		t.Errorf("want %d equal replicas, got %+v", count, digests)
	}
}

func TestWritesThroughEveryNodeApplyOnce(t *testing.T) {
	t.Parallel()
	nodes := startThree(t, asItIs)
	submit(t, nodes[1], create)
	wantEachOnce(t, appendThrough(t, 30, nodes...), nodes...)
	wantEqualReplicas(t, nodes[2], 3)
}

func TestAReadOnAnyNodeSeesTheLastWrite(t *testing.T) {
	t.Parallel()
	nodes := startThree(t, asItIs)
	submit(t, nodes[0], create)
	for i := range 30 {
		written := submit(t, nodes[i%3], appendOne).Seq
		if reader := nodes[(i+1)%3]; lastSeq(t, reader) != written {
			t.Fatalf("%s does not see message %d", reader.ID(), written)
		}
	}
}

func TestWritesInFlightSurviveTheLeadersEnd(t *testing.T) {
	t.Parallel()
	nodes := startThree(t, asItIs)
	submit(t, nodes[0], create)
	start := nodes[0].State().Applied()
	var stopping sync.WaitGroup
	stopping.Go(func() {
		if err := errors.Join(nodes[0].State().WaitApplied(t.Context(), start+5), nodes[0].Close()); err != nil {
			t.Error(err)
		}
	})
	seqs := appendThrough(t, 50, nodes[1:]...)
	stopping.Wait()
	wantEachOnce(t, seqs, nodes[1:]...)
}

func TestARepeatThroughAnotherNodeGetsTheFirstResult(t *testing.T) {
	t.Parallel()
	nodes := startThree(t, asItIs)
	submit(t, nodes[0], create)
	for i, n := range nodes {
		appended, replayed, err := Submit(t.Context(), n, appendOne, &fsm.Idempotency{Context: create.ID})
		if err != nil || appended.Seq != 1 || replayed != (i > 0) {
			t.Errorf("try %d: seq %d, replayed %t, %v", i+1, appended.Seq, replayed, err)
		}
	}
}

func TestACommandInFragmentsArrivesWhole(t *testing.T) {
	t.Parallel()
	nodes := startThree(t, asItIs)
	submit(t, nodes[0], create)
	body := slices.Concat([]byte(`{"text":"`), slices.Repeat([]byte("0123456789"), 300_000), []byte(`"}`))
	submit(t, nodes[1], fsm.Append{ID: create.ID, Messages: []fsm.NewMessage{{Body: body}}})
	must(t, nodes[2].Barrier(t.Context()))
	var stored []byte
	must(t, nodes[2].State().Read(func(view *fsm.View) error {
		c, err := view.ContextRecord(create.ID)
		must(t, err)
		return view.Messages(c, 0, 1, func(m fsm.Message) error {
			stored = slices.Clone(m.Body)
			return nil
		})
	}))
	if !slices.Equal(stored, body) {
		t.Errorf("%d bytes were stored, and differ from the %d sent", len(stored), len(body))
	}
}

func TestWithoutAQuorumNothingIsReadOrWritten(t *testing.T) {
	t.Parallel()
	nodes := startThree(t, asItIs)
	submit(t, nodes[0], create)
	must(t, errors.Join(nodes[1].Close(), nodes[2].Close()))
	alone := nodes[0]
	if err := alone.Barrier(t.Context()); !errors.Is(err, ErrNoQuorum) {
		t.Errorf("a read gives %v", err)
	}
	if _, _, err := Submit(t.Context(), alone, appendOne, nil); !errors.Is(err, ErrNoQuorum) {
		t.Errorf("a write gives %v", err)
	}
	if err := alone.Ready(); !errors.Is(err, ErrNoQuorum) {
		t.Errorf("its readiness is %v", err)
	}
}

func TestANewNodeCatchesUpBySnapshotAndThenVotes(t *testing.T) {
	t.Parallel()
	first := openNode(t, memberConfig(t, "n1", 1), asItIs)
	awaitReady(t, first)
	submit(t, first, create)
	seqs := appendThrough(t, 20, first)
	must(t, first.freshSnapshot(0))
	if oldest := first.logStore.Oldest(); oldest < 10 {
		t.Fatalf("the log still starts at %d", oldest)
	}
	second := openNode(t, memberConfig(t, "n2", 0, first), asItIs)
	awaitReady(t, second)
	wantEachOnce(t, seqs, second)
	wantEqualReplicas(t, second, 2)
}

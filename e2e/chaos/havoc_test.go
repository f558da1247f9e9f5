package chaos

import (
	"errors"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// mostAtOnce is one more than five nodes can lose, so that a quorum is sometimes gone.
const mostAtOnce = 3

// havoc inflicts faults that overlap. The cluster starts with nodes of the latest
// release among its members, and is upgraded halfway.
type havoc struct {
	*tc.Cluster
	t      *testing.T
	rng    *rand.Rand
	asRoot bool
	bucket bucket

	active   []harm
	counts   map[string]int
	overlaps int
	released map[*tc.Node]bool
	upgraded bool
	// wasFull has the nodes that may stop by themselves, because a write found no space.
	wasFull map[*tc.Node]bool
	// absent is a node that comes back blank once its removal has ended. Any sooner,
	// and that could take out the new member.
	absent   *tc.Node
	removals sync.WaitGroup
	removed  atomic.Int64
}

type harm struct {
	victim *tc.Node
	undo   func()
}

func startHavoc(t *testing.T, seed uint64, asRoot bool) *havoc {
	opts := tc.Options{Size: 5, Network: asRoot, Flags: []string{"--snapshot-threshold", "300", "--trailing-logs", "50", "--erase-delay", "1s"}}
	opts.S3 = tc.StartS3(t)
	if asRoot {
		opts.DiskMiB = 2048
	}
	h := &havoc{
		Cluster: tc.New(t, opts), t: t, rng: rand.New(rand.NewPCG(seed, 0)), asRoot: asRoot,
		counts: map[string]int{}, released: map[*tc.Node]bool{}, wasFull: map[*tc.Node]bool{},
	}
	opts.S3.Intercept(h.bucket.intercept)
	for place, i := range h.rng.Perm(len(h.Nodes)) {
		h.useReleased(h.Nodes[i], place < 2)
	}
	h.StartAll()
	h.AwaitReady()
	return h
}

func (h *havoc) useReleased(n *tc.Node, released bool) {
	h.released[n] = released
	n.UseReleased(released)
	n.Flags = archiveFlags
	if released {
		n.Flags = nil
	}
}

func (h *havoc) other(n *tc.Node) *tc.Node { return h.Except(n)[h.rng.IntN(len(h.Nodes)-1)] }

// run inflicts each kind of fault in turn, in a shuffled order, for a time and at least once.
func (h *havoc) run(span time.Duration) {
	start := time.Now()
	for round := 0; round == 0 || time.Since(start) < span; round++ {
		for _, i := range h.rng.Perm(len(faults)) {
			if !h.upgraded && time.Since(start) > span/2 {
				h.upgrade()
			}
			if (h.asRoot || !faults[i].needsRoot) && (round == 0 || time.Since(start) < span) {
				h.inflict(faults[i])
			}
		}
	}
	h.makeWhole()
}

func (h *havoc) inflict(f fault) {
	if keep := h.rng.IntN(mostAtOnce); keep > 0 {
		h.undoAllBut(keep)
	} else {
		h.undoAll()
	}
	h.pause(1000)
	if f.needsWhole {
		h.makeWhole()
	}
	victim := h.pickVictim()
	if len(h.active) > 0 {
		h.overlaps++
	}
	undo := f.inflict(h, victim)
	h.active = append(h.active, harm{victim, undo})
	h.counts[f.name]++
	h.pause(2000)
}

func (h *havoc) pause(mostMillis int) {
	time.Sleep(time.Duration(100+h.rng.IntN(mostMillis)) * time.Millisecond)
}

func (h *havoc) unharmed() []*tc.Node {
	return slices.DeleteFunc(slices.Clone(h.Nodes), func(n *tc.Node) bool {
		return n == h.absent || slices.ContainsFunc(h.active, func(a harm) bool { return a.victim == n })
	})
}

// pickVictim aims half of the faults at a node that takes itself for the leader.
func (h *havoc) pickVictim() *tc.Node {
	h.restartStopped()
	nodes := h.unharmed()
	victim := nodes[h.rng.IntN(len(nodes))]
	if h.rng.IntN(2) == 0 {
		if i := slices.IndexFunc(nodes, func(n *tc.Node) bool { return n.Status().Leader == n.ID }); i >= 0 {
			return nodes[i]
		}
	}
	return victim
}

// restartStopped does what a supervisor would. Only a lack of space may stop a node.
func (h *havoc) restartStopped() {
	for _, n := range h.unharmed() {
		if n.Running() {
			continue
		}
		log := n.Log()
		if !h.wasFull[n] || !strings.Contains(log[max(0, len(log)-4000):], "no space left") {
			h.t.Fatalf("%s has stopped", n.ID)
		}
		h.wasFull[n] = false
		h.counts["stopped for lack of space"]++
		n.Start()
	}
}

func (h *havoc) undoAllBut(newest int) {
	for len(h.active) > newest {
		h.active[0].undo()
		h.active = h.active[1:]
	}
}

func (h *havoc) undoAll() {
	h.undoAllBut(0)
	h.removals.Wait()
	if h.absent != nil {
		h.absent.Start()
		h.absent = nil
	}
}

// makeWhole waits for five ready voters.
func (h *havoc) makeWhole() {
	h.undoAll()
	tc.Eventually(h.t, "a whole cluster", func() (err error) {
		h.restartStopped()
		for _, n := range h.Nodes {
			err = errors.Join(err, n.Ready(), tc.Want(len(n.Status().Members) == len(h.Nodes), n.ID+" lacks a member"))
		}
		return err
	})
}

func (h *havoc) upgrade() {
	h.makeWhole()
	for _, n := range h.Nodes {
		if h.released[n] {
			n.Kill()
			h.useReleased(n, false)
			n.Start()
		}
	}
	tc.Eventually(h.t, "the upgrade", func() error { return h.Nodes[0].Do(http.MethodPost, "/v1/cluster/upgrade", "").Is(http.StatusOK) })
	h.upgraded = true
}

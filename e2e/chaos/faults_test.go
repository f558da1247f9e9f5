package chaos

import (
	"net/http"
	"os"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// fault harms a node, and returns the function that undoes the harm.
type fault struct {
	name string
	// needsRoot is for a fault of the network or of a disk.
	needsRoot bool
	// needsWhole is for one that loses a node's data. The cluster survives that beside
	// any later fault, but not before it has got over the last such loss.
	needsWhole bool
	inflict    func(h *havoc, n *tc.Node) (undo func())
}

var faults = []fault{
	{name: "kill", inflict: func(_ *havoc, n *tc.Node) func() {
		n.Kill()
		return n.Start
	}},
	{name: "kill all", inflict: func(h *havoc, _ *tc.Node) func() {
		h.undoAll()
		h.KillAll()
		h.StartAll()
		return func() {}
	}},
	{name: "stop and change the binary", inflict: func(h *havoc, n *tc.Node) func() {
		n.AwaitLive()
		n.Stop()
		h.useReleased(n, !h.released[n] && !h.upgraded)
		return n.Start
	}},
	{name: "pause", inflict: func(_ *havoc, n *tc.Node) func() {
		n.Pause()
		return n.Resume
	}},
	{name: "bucket down", inflict: func(h *havoc, _ *tc.Node) func() { return raise(&h.bucket.down) }},
	{name: "bucket loses answers", inflict: func(h *havoc, _ *tc.Node) func() { return raise(&h.bucket.mute) }},
	{name: "wipe", needsWhole: true, inflict: func(_ *havoc, n *tc.Node) func() {
		n.Wipe()
		return n.Start
	}},
	{name: "remove and add", needsWhole: true, inflict: func(h *havoc, n *tc.Node) func() {
		// The next fault may meet the change on its way.
		via := h.other(n)
		h.removals.Go(func() {
			if via.Do(http.MethodDelete, "/v1/cluster/members/"+n.ID, "").Status == http.StatusOK {
				h.removed.Add(1)
			}
		})
		return func() {
			n.Wipe()
			h.absent = n
		}
	}},
	{name: "isolate", needsRoot: true, inflict: func(h *havoc, n *tc.Node) func() {
		h.Isolate(n)
		return h.Heal
	}},
	{name: "isolate two", needsRoot: true, inflict: func(h *havoc, n *tc.Node) func() {
		h.Isolate(n, h.other(n))
		return h.Heal
	}},
	{name: "cut one link", needsRoot: true, inflict: func(h *havoc, n *tc.Node) func() {
		n.Filter(h.other(n), "drop")
		return h.Heal
	}},
	{name: "refuse calls one way", needsRoot: true, inflict: func(h *havoc, n *tc.Node) func() {
		for _, other := range h.Except(n) {
			n.Filter(other, "tcp dport 4100 reject with tcp reset")
		}
		return h.Heal
	}},
	{name: "fill the disk", needsRoot: true, inflict: func(h *havoc, n *tc.Node) func() {
		if h.released[n] { // which panics if it cannot store its term
			n.Kill()
			h.useReleased(n, false)
			n.Start()
		}
		n.AwaitLive()
		free := n.Disk.FillAtOnce()
		return func() {
			free()
			h.wasFull[n] = true
		}
	}},
	{name: "power loss", needsRoot: true, inflict: func(h *havoc, n *tc.Node) func() {
		if h.rng.IntN(2) == 0 {
			// A leader then dies with entries that its followers have and its own disk has not.
			n.Disk.Freeze()
			time.Sleep(100 * time.Millisecond)
			n.Signal(os.Kill)
			n.Disk.Thaw()
		}
		n.Kill()
		n.Disk.LosePower()
		return n.Start
	}},
}

package chaos

import (
	"math/rand/v2"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// fault harms a node, calls hold, and undoes the harm.
type fault struct {
	name         string
	needsNetwork bool
	inflict      func(c *tc.Cluster, n *tc.Node, hold func())
}

var faults = []fault{
	{"kill", false, func(_ *tc.Cluster, n *tc.Node, hold func()) {
		n.Kill()
		hold()
		n.Start()
	}},
	{"kill all", false, func(c *tc.Cluster, _ *tc.Node, _ func()) {
		c.KillAll()
		c.StartAll()
	}},
	{"stop", false, func(_ *tc.Cluster, n *tc.Node, hold func()) {
		n.AwaitLive()
		n.Stop()
		hold()
		n.Start()
	}},
	{"pause", false, func(_ *tc.Cluster, n *tc.Node, hold func()) {
		n.Pause()
		hold()
		n.Resume()
	}},
	// Losing a second disk before the first is replaced is not survivable, so
	// the cluster is whole before and after.
	{"wipe", false, func(c *tc.Cluster, n *tc.Node, hold func()) {
		c.AwaitReady()
		n.Wipe()
		hold()
		n.Start()
		c.AwaitReady()
	}},
	{"isolate", true, func(c *tc.Cluster, n *tc.Node, hold func()) {
		c.Isolate(n)
		hold()
		c.Heal()
	}},
	{"cut one link", true, func(c *tc.Cluster, n *tc.Node, hold func()) {
		n.Filter(c.Except(n)[0], "drop")
		hold()
		c.Heal()
	}},
	{"refuse calls one way", true, func(c *tc.Cluster, n *tc.Node, hold func()) {
		for _, other := range c.Except(n) {
			n.Filter(other, "tcp dport 4100 reject with tcp reset")
		}
		hold()
		c.Heal()
	}},
}

// wreakHavoc inflicts faults for a time, each kind in turn in a shuffled order,
// and counts them. Half are aimed at the leader. The next often comes before the
// cluster has got over the last.
func wreakHavoc(c *tc.Cluster, rng *rand.Rand, span time.Duration, network bool) map[string]int {
	counts := map[string]int{}
	pause := func(most int) { time.Sleep(time.Duration(100+rng.IntN(most)) * time.Millisecond) }
	for end := time.Now().Add(span); time.Now().Before(end); {
		for _, i := range rng.Perm(len(faults)) {
			if faults[i].needsNetwork && !network || time.Now().After(end) {
				continue
			}
			pause(1500)
			victim := c.Nodes[rng.IntN(len(c.Nodes))]
			if rng.IntN(2) == 0 {
				victim = c.Leader()
			}
			faults[i].inflict(c, victim, func() { pause(2500) })
			counts[faults[i].name]++
		}
	}
	return counts
}

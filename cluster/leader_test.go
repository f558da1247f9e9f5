package cluster

import (
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/prometheus/client_golang/prometheus"
)

// heldSyncs blocks a node's log writes while it is locked, as a slow disk would.
type heldSyncs struct {
	prometheus.Histogram
	sync.Mutex
}

func (h *heldSyncs) Observe(seconds float64) {
	h.Lock()
	defer h.Unlock()
	h.Histogram.Observe(seconds)
}

func (h *heldSyncs) hold(t *testing.T) (release func()) {
	h.Lock()
	release = sync.OnceFunc(h.Unlock)
	t.Cleanup(release)
	return release
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	if !poll(t.Context(), time.Minute, holds) {
		t.Fatalf("gave up waiting until %s", what)
	}
}

// startSteady starts a node whose timeouts never run out. With nobody to join, it forms
// a cluster.
func startSteady(t *testing.T, id string, join ...string) (*Node, *heldSyncs) {
	cfg := loneConfig(t.TempDir(), vfs.NewMem())
	cfg.NodeID, cfg.Join, cfg.HeartbeatTimeout, cfg.ElectionTimeout = id, join, time.Hour, time.Hour
	if len(join) > 0 {
		cfg.BootstrapExpect = 0
	}
	n, err := Open(t.Context(), cfg)
	must(t, err)
	t.Cleanup(func() { must(t, n.Close()) })
	syncs := &heldSyncs{Histogram: n.metrics.syncSeconds}
	n.metrics.syncSeconds = syncs
	n.Start()
	return n, syncs
}

func TestNothingCommitsBeforeTheLeadersOwnSync(t *testing.T) {
	leader, syncs := startSteady(t, "one")
	eventually(t, "the leader is established", func() bool { return leader.leaderState.establishedTerm.Load() > 0 })
	follower, _ := startSteady(t, "two", leader.gossip.Alive()[0].GossipAddr)
	eventually(t, "both vote", func() bool { return len(leader.voters()) == 2 && leader.raft.CommitIndex() == leader.raft.LastIndex() })
	leader.membershipMu.Lock() // or the follower could be admitted again
	defer leader.membershipMu.Unlock()

	ended := make(chan error, 2)
	write := func() {
		_, err := leader.commit(t.Context(), emptyBatch())
		ended <- err
	}
	// A slow machine can only make this miss a commit, never see one that is not there.
	staysOpen := func(when string, index uint64) {
		t.Helper()
		if poll(t.Context(), 200*time.Millisecond, func() bool {
			return len(ended) > 0 || max(leader.raft.CommitIndex(), follower.raft.CommitIndex(), leader.transport.Progress(follower.self.Address).Match) >= index
		}) {
			t.Fatalf("%s, entry %d counted before the leader had synced it", when, index)
		}
	}

	release, index := syncs.hold(t), leader.raft.LastIndex()+1
	go write()
	eventually(t, "the follower has the entry that the leader is still writing", func() bool { return follower.raft.LastIndex() >= index })
	staysOpen("with the follower's copy", index)

	go func() { ended <- leader.removeServer(t.Context(), "removed", follower.self) }()
	staysOpen("on the way to one voter", index)
	release()
	must(t, <-ended)
	must(t, <-ended)

	release, index = syncs.hold(t), leader.raft.LastIndex()+1
	go write()
	staysOpen("with one voter", index)
	release()
	must(t, <-ended)
}

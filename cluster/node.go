package cluster

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/node/gossip"
	"github.com/rookery-store/rookery/internal/node/peer"
	"github.com/rookery-store/rookery/internal/node/raftlog"
	"github.com/rookery-store/rookery/internal/node/raftnet"
	"github.com/rookery-store/rookery/internal/node/secret"
	"github.com/rookery-store/rookery/snapshot"
)

// Node is one member of a cluster. After Start, all methods may overlap.
type Node struct {
	cfg  Config
	self raft.Server
	log  *slog.Logger
	// throttledLog is for retry loops; it drops repeats.
	throttledLog *slog.Logger
	metrics      *metrics

	dir       *datadir.Dir
	state     *fsm.Store
	snapshots *snapshot.Store
	logStore  *raftlog.Store
	disk      *disk
	raftFSM   *raftFSM

	keys      secret.Keys
	port      *peer.Port
	peers     *peer.Client
	routes    *http.ServeMux
	gossip    *gossip.Pool
	transport *raftnet.Transport
	raft      *raft.Raft

	leaderTerm  atomic.Pointer[leaderTerm]
	leaderState leaderState
	proposals   queue
	reads       reads
	clocks      clocks
	presences   presences
	// lastBatch is the latest of this process's batches to have been applied.
	lastBatch       atomic.Pointer[BatchID]
	leaderSuspected chan struct{}
	// beforeVoting lists conditions for a new node to become a voter.
	beforeVoting []func() bool
	// bootstrapMu keeps a bootstrap and an adoption by another cluster from overlapping.
	bootstrapMu   sync.Mutex
	bootstrapping atomic.Bool
	// membershipMu allows one change of membership at a time.
	membershipMu sync.Mutex

	// shortOfSpace is the id of a live member whose disk is nearly full.
	shortOfSpace atomic.Pointer[string]

	// snapshotMu allows one snapshot at a time.
	snapshotMu sync.Mutex
	// installs counts the snapshots that this process has taken from a leader.
	installs atomic.Uint64
	// cutOff is closed and replaced whenever the node finds itself without a quorum.
	cutOff atomic.Pointer[chan struct{}]

	// toldRemovedAt is when a leader last said that this node is no member.
	toldRemovedAt atomicTime

	draining atomic.Bool
	failed   context.Context
	fail     context.CancelCauseFunc
	// ctx ends the background work, which running counts.
	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	closers []func() error
}

// ID returns the node's id.
func (n *Node) ID() string { return n.cfg.NodeID }

// Leads reports whether this node takes itself for the leader.
func (n *Node) Leads() bool { return n.raft.State() == raft.Leader }

// State returns the local replica.
func (n *Node) State() *fsm.Store { return n.state }

// Dir returns the data directory.
func (n *Node) Dir() *datadir.Dir { return n.dir }

// Handle adds a route to the node-to-node port.
func (n *Node) Handle(pattern string, handler http.HandlerFunc) { n.routes.Handle(pattern, handler) }

// Peers returns the client for the routes of other nodes.
func (n *Node) Peers() *peer.Client { return n.peers }

// BeforeVoting adds a condition that must hold, beside having caught up with
// the log, before this node is made a voter.
func (n *Node) BeforeVoting(condition func() bool) {
	n.beforeVoting = append(n.beforeVoting, condition)
}

// Failed is cancelled, with the cause, when the node can no longer trust or
// write its data.
func (n *Node) Failed() context.Context { return n.failed }

// Start begins taking part in the cluster.
func (n *Node) Start() {
	n.Handle("POST /forward", n.serveForward)
	n.Handle("GET /read-index", n.serveReadIndex)
	n.Handle("GET /term", n.serveTerm)
	n.Handle("GET /report", n.serveReport)
	n.Handle("GET /presence", n.servePresence)
	n.Handle("GET /leader-gone", n.serveLeaderGone)
	n.Handle("POST /remove", n.serveRemove)
	n.Handle("POST /transfer", n.serveTransfer)
	n.Handle("POST /upgrade", n.serveUpgrade)
	n.Handle("POST /admitted", n.serveAdmitted)
	n.Handle("POST /removed", n.serveRemoved)
	n.Handle("GET /clock", n.serveClock)
	n.Handle("POST /digest", n.serveDigest)
	server := &http.Server{
		Handler:           n.routes,
		ReadHeaderTimeout: 10 * time.Second,
		ErrorLog:          slog.NewLogLogger(n.log.Handler(), slog.LevelDebug),
	}
	n.onClose(server.Close)

	n.running.Go(func() { _ = server.Serve(n.port.Listener(peer.HTTP)) }) // it ends with the port
	n.running.Go(n.port.Serve)
	n.running.Go(n.watchLeader)
	n.running.Go(n.runReadRounds)
	n.running.Go(n.trackReadiness)
	n.running.Go(n.watchForGoneLeader)
	n.running.Go(n.bootstrapWhenReady)
	n.running.Go(n.takeSnapshots)
	n.running.Go(n.erasePurged)
	n.running.Go(n.reclaimArchived)
	n.running.Go(n.runMaintenance)
	n.running.Go(n.compareClocks)
	n.running.Go(n.watchSlowApplies)
	n.running.Go(n.flushWhenIdle)
	n.running.Go(n.newBatcher().run)
}

// Drain marks the node as not ready and, if it leads, hands that over. It goes
// on serving requests.
func (n *Node) Drain(ctx context.Context) {
	n.draining.Store(true)
	n.transport.Retire()
	if n.raft.State() != raft.Leader || len(n.voters()) == 1 {
		return
	}
	if err := n.transferLeadership(ctx, ""); err != nil {
		n.log.Warn("stopping without handing over leadership", "error", err)
	}
}

// Close stops the node. It returns within seconds even if the disk hangs.
func (n *Node) Close() error {
	n.stop()
	closed := make(chan error, 1)
	go func() {
		var err error
		for _, closer := range slices.Backward(n.closers) {
			err = errors.Join(err, closer())
		}
		closed <- err
	}()
	limit := 5 * time.Second
	if n.failed.Err() != nil {
		limit = time.Second // Raft may be held in a write that has failed
	}
	select {
	case err := <-closed:
		return err
	case <-time.After(limit):
		return errors.New("gave up waiting for the disk; nothing acknowledged is lost")
	}
}

func (n *Node) onClose(closer func() error) { n.closers = append(n.closers, closer) }

// await runs a call that ends in a Raft future. A future may never be answered
// if Raft shuts down, so it is waited for on a goroutine that can be left behind.
func await[F raft.Future](ctx context.Context, call func() F) (F, error) {
	done := make(chan F, 1)
	go func() {
		future := call()
		_ = future.Error() // returned below
		done <- future
	}()
	select {
	case future := <-done:
		return future, future.Error()
	case <-ctx.Done():
		var none F
		return none, context.Cause(ctx)
	}
}

// signal wakes the reader of a channel with room for one signal.
func signal(ch chan struct{}) {
	select {
	case ch <- struct{}{}:
	default:
	}
}

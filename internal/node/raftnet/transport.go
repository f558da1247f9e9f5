// Package raftnet is hashicorp/raft's network transport, with the corrections
// that can be made from outside the library. Each is explained where it is made,
// and ../DESIGN.md lists them.
//
// A server's Raft address is its instance, which never changes. The port looks
// up where that instance is each time it dials.
package raftnet

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/node/peer"
)

// Config connects a Transport to its node. Only AwaitDurable may block.
type Config struct {
	Self             raft.Server
	Port             *peer.Port
	Log              hclog.Logger
	HeartbeatTimeout time.Duration
	// SnapshotIndex returns the index of the latest local snapshot.
	SnapshotIndex func() uint64
	// Stalled reports that the local disk has stopped answering.
	Stalled func() bool
	// Removed reports that the node is no member, whatever its own log says.
	Removed func() bool
	// BehindOnApply reports that many committed entries have yet to be applied.
	BehindOnApply func() bool
	// AwaitDurable returns once the local log is on disk up to an index.
	AwaitDurable func(context.Context, uint64) error
}

// Transport is a raft.Transport with pre-vote. All methods may overlap.
type Transport struct {
	*raft.NetworkTransport
	cfg  Config
	raft atomic.Pointer[raft.Raft]

	toRaft     chan raft.RPC
	heartbeats chan *raft.AppendEntriesRequest
	hinted     chan struct{}
	campaigns  chan uint64
	hint       atomic.Pointer[commitHint]
	retired    atomic.Bool

	mu        sync.Mutex
	followers map[raft.ServerAddress]Progress
	wakeups   map[raft.ServerAddress]chan struct{}
	// stored is the last index that Raft has stored. idle is set while a call waits for the next.
	stored uint64
	idle   chan struct{}
	// slowAt is when a heartbeat last took long.
	slowAt time.Time

	ctx    context.Context
	cancel context.CancelFunc
}

// New returns a Transport that delivers nothing until Start.
func New(cfg Config) *Transport {
	t := &Transport{
		cfg:        cfg,
		toRaft:     make(chan raft.RPC),
		heartbeats: make(chan *raft.AppendEntriesRequest, 1),
		hinted:     make(chan struct{}, 1),
		campaigns:  make(chan uint64, 1),
		wakeups:    map[raft.ServerAddress]chan struct{}{},
		followers:  map[raft.ServerAddress]Progress{},
	}
	t.ctx, t.cancel = context.WithCancel(context.Background())
	t.NetworkTransport = raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream:  stream{cfg.Port.Listener(peer.Raft), t},
		Logger:  cfg.Log,
		MaxPool: pooledConnections,
		// Without pipelining every call passes through this package, and entries
		// that arrive during one round trip share the next sync.
		MaxRPCsInFlight: 1,
		// This bounds the largest entries on a slow link. A dead peer is noticed
		// sooner, by its heartbeats.
		Timeout:                 30 * time.Second,
		MsgpackUseNewTimeFormat: true,
	})
	return t
}

// Start begins delivering to r, which was made with this Transport.
func (t *Transport) Start(r *raft.Raft) {
	t.raft.Store(r)
	t.NetworkTransport.SetHeartbeatHandler(t.answerHeartbeat)
	go t.dispatch()
}

// Retire makes the node refuse to become leader from now on.
func (t *Transport) Retire() { t.retired.Store(true) }

// Close stops the Transport. It may be called more than once.
func (t *Transport) Close() error {
	t.cancel()
	return t.NetworkTransport.Close()
}

func header(server raft.Server) raft.RPCHeader {
	return raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax, ID: []byte(server.ID), Addr: []byte(server.Address)}
}

// stream is the raft.StreamLayer over the port.
type stream struct {
	net.Listener
	t *Transport
}

func (s stream) Addr() net.Addr { return instanceAddr(s.t.cfg.Self.Address) }

func (s stream) Dial(address raft.ServerAddress, _ time.Duration) (net.Conn, error) {
	return s.t.cfg.Port.Dial(s.t.ctx, peer.Raft, string(address))
}

type instanceAddr string

func (instanceAddr) Network() string  { return "rookery" }
func (a instanceAddr) String() string { return string(a) }

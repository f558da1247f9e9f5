package cluster

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/base/logging"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/node/gossip"
	"github.com/rookery-store/rookery/internal/node/peer"
	"github.com/rookery-store/rookery/internal/node/raftlog"
	"github.com/rookery-store/rookery/internal/node/raftnet"
	"github.com/rookery-store/rookery/internal/node/secret"
	"github.com/rookery-store/rookery/snapshot"
)

// Open locks the data directory, loads it and binds the ports. ctx bounds only
// the opening.
func Open(ctx context.Context, cfg Config) (*Node, error) {
	if cfg.Now == nil {
		cfg.Now = time.Now
	}
	n := &Node{
		cfg:             cfg,
		log:             cfg.Log,
		throttledLog:    logging.Throttled(cfg.Log),
		routes:          http.NewServeMux(),
		proposals:       queue{enough: make(chan struct{}, 1)},
		leaderSuspected: make(chan struct{}, 1),
		metrics:         newMetrics(),
		clocks:          clocks{voters: map[raft.ServerAddress]*clockReading{}},
	}
	n.ctx, n.stop = context.WithCancel(context.Background())
	n.failed, n.fail = context.WithCancelCause(context.Background())
	n.leaderTerm.Store(n.newLeaderTerm(raft.Server{}, 0))
	n.reads.init()
	n.cutOff.Store(new(make(chan struct{})))

	for _, step := range []func() error{n.openDir, n.openPort, n.openStorage, func() error {
		return n.openGossip(ctx)
	}, n.openRaft} {
		if err := step(); err != nil {
			return nil, errors.Join(err, n.Close())
		}
	}
	n.metrics.register(n)
	return n, nil
}

func (n *Node) openDir() (err error) {
	n.dir, err = datadir.Open(n.cfg.DataDir)
	if err != nil {
		return err
	}
	n.onClose(n.dir.Close)
	identity := n.dir.Identity()
	if identity.NodeID != "" && identity.NodeID != n.cfg.NodeID {
		return fmt.Errorf("data directory %s belongs to node %q, not %q; pass --node-id %[2]s", n.cfg.DataDir, identity.NodeID, n.cfg.NodeID)
	}
	n.self = serverOf(n.cfg.NodeID, identity.Instance)
	n.disk = &disk{dir: n.dir.Path(""), minFree: n.cfg.MinFreeDisk}
	return nil
}

func (n *Node) openPort() (err error) {
	n.keys, err = secret.Derive(n.cfg.Secrets)
	if err != nil {
		return fmt.Errorf("cluster secret: %w", err)
	}
	n.port, err = peer.Listen(n.cfg.RaftAddr, peer.Config{
		TLS:        n.keys.TLS,
		Dir:        n.dir,
		Log:        n.throttledLog,
		Adopt:      n.adopt,
		ChunkStore: n.cfg.ChunkStore,
		Resolve: func(instance string) (string, bool) {
			node, found := n.gossip.Find(instance)
			return node.PeerAddr, found
		},
	})
	if err != nil {
		return fmt.Errorf("raft address: %w", err)
	}
	n.onClose(func() error {
		_ = n.port.Close() // openRaft's closer has usually closed it already
		return nil
	})
	n.peers = n.port.NewClient()
	return nil
}

func (n *Node) openStorage() (err error) {
	if err := n.dir.Update(func(id *datadir.Identity) { id.NodeID, id.Boots = n.cfg.NodeID, id.Boots+1 }); err != nil {
		return err
	}
	n.state, err = fsm.Open(fsm.Options{
		FS:       n.cfg.FS,
		Dir:      n.dir.Path(datadir.StateDir),
		Log:      n.throttledLog,
		OnDamage: n.fail,
	})
	if err != nil {
		return err
	}
	n.onClose(n.state.Close)
	if n.dir.Identity().Seed {
		if err := n.bootstrapFromState(); err != nil {
			return fmt.Errorf("form a cluster from the restored state: %w", err)
		}
	}

	n.snapshots, err = snapshot.Open(n.cfg.FS, n.dir.Path(datadir.SnapshotDir), n.log)
	if err != nil {
		return err
	}
	if err := n.snapshots.RestoreInto(n.state); err != nil {
		return err
	}
	index, term := n.snapshots.Latest()
	n.logStore, err = raftlog.Open(n.dir.Path(datadir.LogFile), index, term, raftlog.Hooks{
		Writing:   func() func() { return n.disk.logWrite.begin(n.metrics.syncSeconds) },
		Failed:    n.fail,
		Overlap:   n.mayOverlap,
		Stored:    n.noteStored,
		Intercept: n.cfg.InterceptLogWrite,
	})
	if err != nil {
		return err
	}
	n.onClose(n.logStore.Close)
	n.raftFSM = &raftFSM{node: n, watchers: map[string]chan<- *fsm.View{}}
	return n.finishBootstrap()
}

func (n *Node) openGossip(ctx context.Context) error {
	addrs, err := n.cfg.addresses(ctx, n.port.Addr())
	if err != nil {
		return err
	}
	identity := n.dir.Identity()
	meta := gossip.Meta{
		MaxFormat: dataformat.Max, ClusterFormat: n.state.Format(), ClusterID: identity.ClusterID,
		PeerAddr: addrs.peer, Expect: n.cfg.BootstrapExpect, ChunkStore: n.cfg.ChunkStore,
	}
	n.gossip, err = gossip.Start(gossip.Config{
		Bind:      addrs.gossipBind,
		Keys:      n.keys.Gossip,
		Advertise: addrs.gossipAdvertise,
		Self:      gossip.Node{Meta: meta, ID: identity.NodeID, Instance: identity.Instance, Boot: identity.Boots},
		Log:       n.throttledLog,
		Seeds: func() []string {
			seeds := slices.AppendSeq(slices.Clone(n.cfg.Join), maps.Values(n.dir.Identity().Peers))
			slices.Sort(seeds)
			return slices.Compact(seeds)
		},
	})
	if err != nil {
		return fmt.Errorf("gossip address: %w", err)
	}
	n.onClose(n.gossip.Close)
	return nil
}

func (n *Node) openRaft() (err error) {
	c := raft.DefaultConfig()
	c.LocalID = n.self.ID
	c.Logger = logging.ForRaft(n.log)
	c.HeartbeatTimeout = n.cfg.HeartbeatTimeout
	c.LeaderLeaseTimeout = n.cfg.HeartbeatTimeout
	c.ElectionTimeout = n.cfg.ElectionTimeout
	c.BatchApplyCh, c.MaxAppendEntries = true, 32
	c.ShutdownOnRemove, c.NoLegacyTelemetry = false, true
	c.NoSnapshotRestoreOnStart = true // openStorage has done it if it was needed
	c.TrailingLogs = math.MaxUint64   // see firstToKeep
	c.SnapshotThreshold = math.MaxUint64
	c.SnapshotInterval = 24 * time.Hour // takeSnapshots decides

	n.transport = raftnet.New(raftnet.Config{
		Self:             n.self,
		Port:             n.port,
		Log:              c.Logger,
		HeartbeatTimeout: n.cfg.HeartbeatTimeout,
		Stalled:          n.disk.stalled,
		Removed:          n.wasToldRemoved,
		BehindOnApply:    n.raftFSM.behindOnApply,
		AwaitDurable:     n.logStore.AwaitDurable,
		SnapshotIndex: func() uint64 {
			index, _ := n.snapshots.Latest()
			return index
		},
	})
	n.onClose(n.transport.Close)
	n.raft, err = raft.NewRaft(c, n.raftFSM, n.logStore, n.logStore, n.snapshots, n.transport)
	if err != nil {
		return fmt.Errorf("start Raft: %w", err)
	}
	n.transport.Start(n.raft)
	n.onClose(func() error {
		stopped := n.raft.Shutdown()
		// Raft waits for its calls to other nodes, so end them first.
		err := errors.Join(n.transport.Close(), n.port.Close(), stopped.Error())
		n.running.Wait()
		return err
	})
	return nil
}

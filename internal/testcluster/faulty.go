package testcluster

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/rookery-store/rookery/api"
	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/server"
)

const faultyNodeVariable = "TESTCLUSTER_FAULTY_NODE"

// Faults are those that cannot be done to a process from outside.
type Faults struct {
	// ClockOffset is added to the node's clock.
	ClockOffset time.Duration
	// DieAtStep kills the process before its nth change to the snapshots or the
	// state, counted from the start of a snapshot. The node takes none of its own.
	DieAtStep int64
}

type faultyNode struct {
	Faults
	ID, Dir, HTTPAddr, RaftAddr, GossipAddr, Join string
	Expect                                        int
}

func (n *Node) faultyCommand() (argv, env []string) {
	self, err := os.Executable()
	must(n.c.tb, err)
	spec, err := json.Marshal(faultyNode{*n.Faults, n.ID, n.Dir, n.httpAddr(), n.raftAddr(), n.GossipAddr(), n.c.Join, n.c.opts.Size})
	must(n.c.tb, err)
	return []string{self}, append([]string{faultyNodeVariable + "=" + string(spec)}, n.Env...)
}

// runAsFaultyNode does not return if this process was started as a node.
func runAsFaultyNode() {
	var f faultyNode
	if json.Unmarshal([]byte(os.Getenv(faultyNodeVariable)), &f) != nil {
		return
	}
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // any end means that the test is gone
		stop()
	}()
	err := server.Run(ctx, server.Config{
		HTTPAddr: f.HTTPAddr,
		Log:      slog.New(slog.NewTextHandler(os.Stderr, nil)),
		API:      api.Config{StaleStatus: http.StatusConflict, MaxInflightBytes: 64 << 20, RolloutDeadline: time.Hour, GCGrace: 24 * time.Hour, MaxStreams: 64, StreamPing: time.Minute},
		Cluster: cluster.Config{
			NodeID: f.ID, DataDir: f.Dir, RaftAddr: f.RaftAddr, GossipAddr: f.GossipAddr,
			Join: strings.Split(f.Join, ","), BootstrapExpect: f.Expect,
			SnapshotThreshold: 1 << 40, MinFreeDisk: 24 << 20,
			HeartbeatTimeout: 500 * time.Millisecond, ElectionTimeout: 500 * time.Millisecond,
			FS:  errorfs.Wrap(vfs.Default, f.killer()),
			Now: func() time.Time { return time.Now().Add(f.ClockOffset) },
		},
	})
	fmt.Fprintln(os.Stderr, "stopped:", err)
	os.Exit(1)
}

func (f faultyNode) killer() errorfs.InjectorFunc {
	var steps atomic.Int64
	return func(op errorfs.Op) error {
		switch op.Kind {
		case errorfs.OpMkdirAll, errorfs.OpCreate, errorfs.OpLink, errorfs.OpRename, errorfs.OpRemove, errorfs.OpRemoveAll:
		default:
			return nil
		}
		startsSnapshot := op.Kind == errorfs.OpMkdirAll && strings.HasSuffix(op.Path, ".tmp") && strings.Contains(op.Path, "snapshots")
		if (startsSnapshot || steps.Load() > 0) && steps.Add(1) == f.DieAtStep {
			fmt.Fprintln(os.Stderr, "dying at step", f.DieAtStep, op.Path)
			if self, err := os.FindProcess(os.Getpid()); err == nil && self.Kill() == nil {
				select {}
			}
		}
		return nil
	}
}

package testcluster

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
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
	// LogFault happens at the write to raft.db with the number AtLogWrite, counted
	// from 1. The node then takes a snapshot, and cuts its log, every few entries.
	LogFault   LogFault
	AtLogWrite int64
}

// LogFault is a way for a write to go wrong.
type LogFault string

// The ways.
const (
	// DiskFull fails that write and all others for a moment.
	DiskFull LogFault = "a full disk"
	// FailedSync reports an error although the bytes are there.
	FailedSync LogFault = "a failed sync"
	// Crash kills the process before the write.
	Crash LogFault = "a crash"
)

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
	threshold := uint64(1 << 40)
	if f.LogFault != "" {
		threshold = 4
	}
	err := server.Run(ctx, server.Config{
		HTTPAddr: f.HTTPAddr,
		Log:      slog.New(slog.NewTextHandler(os.Stderr, nil)),
		API:      api.Config{StaleStatus: http.StatusConflict, MaxInflightBytes: 64 << 20, RolloutDeadline: time.Hour, GCGrace: 24 * time.Hour, MaxStreams: 64, StreamPing: time.Minute},
		Cluster: cluster.Config{
			NodeID: f.ID, DataDir: f.Dir, RaftAddr: f.RaftAddr, GossipAddr: f.GossipAddr,
			Join: strings.Split(f.Join, ","), BootstrapExpect: f.Expect,
			SnapshotThreshold: threshold, InterceptLogWrite: f.logInterceptor(), MinFreeDisk: 24 << 20,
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
			die()
		}
		return nil
	}
}

func die() {
	if self, err := os.FindProcess(os.Getpid()); err == nil && self.Kill() == nil {
		select {}
	}
}

func (f faultyNode) logInterceptor() func(func() error) error {
	var writes atomic.Int64
	var full atomic.Bool
	return func(write func() error) error {
		if writes.Add(1) == f.AtLogWrite {
			fmt.Fprintln(os.Stderr, "inflicting", f.LogFault)
			switch f.LogFault {
			case Crash:
				die()
			case FailedSync:
				return cmp.Or[error](write(), syscall.EIO)
			case DiskFull:
				full.Store(true)
				time.AfterFunc(150*time.Millisecond, func() { full.Store(false) })
			}
		}
		if full.Load() {
			return syscall.ENOSPC
		}
		return write()
	}
}

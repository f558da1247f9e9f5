package raftnet

import (
	"io"
	"testing"
	"time"

	"github.com/hashicorp/raft"
)

func TestCorrectAppend(t *testing.T) {
	type shape struct{ prev, first, count, commit uint64 }
	for name, test := range map[string]struct {
		snapshot   uint64
		sent, want shape
	}{
		"after the snapshot":          {10, shape{11, 12, 3, 13}, shape{11, 12, 3, 13}},
		"commit beyond the entries":   {10, shape{11, 12, 3, 99}, shape{11, 12, 3, 14}},
		"commit beyond an empty one":  {10, shape{11, 0, 0, 99}, shape{11, 0, 0, 11}},
		"right after the snapshot":    {10, shape{10, 11, 2, 12}, shape{0, 11, 2, 12}},
		"straddling the snapshot":     {10, shape{7, 8, 5, 12}, shape{0, 11, 2, 12}},
		"wholly under the snapshot":   {10, shape{3, 4, 5, 99}, shape{0, 0, 0, 8}},
		"the start, with no snapshot": {0, shape{0, 1, 2, 1}, shape{0, 1, 2, 1}},
		"a heartbeat":                 {10, shape{}, shape{}},
	} {
		req := &raft.AppendEntriesRequest{PrevLogEntry: test.sent.prev, LeaderCommitIndex: test.sent.commit}
		for i := range test.sent.count {
			req.Entries = append(req.Entries, &raft.Log{Index: test.sent.first + i})
		}
		correctAppend(req, test.snapshot)
		got := shape{prev: req.PrevLogEntry, count: uint64(len(req.Entries)), commit: req.LeaderCommitIndex}
		if got.count > 0 {
			got.first = req.Entries[0].Index
		}
		if got != test.want {
			t.Errorf("%s: got %+v, want %+v", name, got, test.want)
		}
	}
}

type admitted struct {
	*raft.InmemTransport
	requests chan raft.RPC
}

func (a admitted) Consumer() <-chan raft.RPC { return a.requests }

func TestACandidateThatMetALateTransferGrantsPreVotes(t *testing.T) {
	var servers []raft.Server
	for _, name := range []string{"self", "leader", "other"} {
		servers = append(servers, raft.Server{ID: raft.ServerID(name), Address: raft.ServerAddress(name)})
	}
	never := func() bool { return false }
	transport := &Transport{ctx: t.Context(), toRaft: make(chan raft.RPC)}
	transport.cfg = Config{Self: servers[0], Stalled: never, Removed: never, SnapshotIndex: func() uint64 { return 0 }}
	cfg := raft.DefaultConfig()
	cfg.LocalID, cfg.LogOutput = "self", io.Discard
	cfg.HeartbeatTimeout, cfg.LeaderLeaseTimeout, cfg.ElectionTimeout = 5*time.Millisecond, 5*time.Millisecond, time.Hour
	_, network := raft.NewInmemTransport("self")
	store := raft.NewInmemStore()
	r, err := raft.NewRaft(cfg, &raft.MockFSM{}, store, store, raft.NewInmemSnapshotStore(), admitted{network, transport.toRaft})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Shutdown()
	transport.raft.Store(r)
	if err := r.BootstrapCluster(raft.Configuration{Servers: servers}).Error(); err != nil {
		t.Fatal(err)
	}
	for r.State() != raft.Candidate {
		time.Sleep(time.Millisecond)
	}
	call := func(command raft.WithRPCHeader) any {
		answer := make(chan raft.RPCResponse, 1)
		transport.admit(raft.RPC{Command: command, RespChan: answer})
		return (<-answer).Response
	}

	// These waited in its sockets while it was paused, and the leader has been cut off since.
	call(&raft.TimeoutNowRequest{RPCHeader: header(servers[1])})
	call(&raft.AppendEntriesRequest{RPCHeader: header(servers[1]), Term: 1})
	answer := call(&raft.RequestPreVoteRequest{RPCHeader: header(servers[2]), Term: 2, LastLogIndex: 5, LastLogTerm: 1})
	if !answer.(*raft.RequestPreVoteResponse).Granted {
		t.Error("it refuses the only node that could be elected")
	}
}

package raftnet

import (
	"errors"
	"io"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/peer"
)

// snapshotIdleTimeout is how long an incoming snapshot may make no progress. Raft does
// nothing else while it receives one, so a paused sender must not block it.
const snapshotIdleTimeout = 5 * time.Second

const holdBackTimeout = 10 * time.Second

var (
	errCannotLead    = errors.New("this node is stopping or removed, or its disk is not answering")
	errBehindOnApply = errors.New("this node is still applying earlier entries")
)

// Consumer returns the requests for Raft's main loop.
func (t *Transport) Consumer() <-chan raft.RPC { return t.toRaft }

// SetHeartbeatHandler ignores Raft's fast path, which changes the term and the
// role beside the main loop and can so undo an election. See answerHeartbeat.
func (t *Transport) SetHeartbeatHandler(func(raft.RPC)) {}

// answerHeartbeat answers the current leader at once, so that a long write on
// this follower does not cost the leader its lease, and lets the main loop know
// when it is free. That is safe because Rookery draws no conclusion from a
// heartbeat: commits count stored entries, and reads ask for terms afresh.
func (t *Transport) answerHeartbeat(rpc raft.RPC) {
	r := t.raft.Load()
	req, _ := rpc.Command.(*raft.AppendEntriesRequest)
	if leader, _ := r.LeaderWithID(); string(leader) != string(req.Addr) || req.Term != r.CurrentTerm() || t.cfg.Stalled() {
		t.deliver(rpc)
		return
	}
	rpc.Respond(&raft.AppendEntriesResponse{
		RPCHeader: header(t.cfg.Self),
		Term:      req.Term,
		LastLog:   r.LastIndex(),
		Success:   true,
	}, nil)
	select {
	case t.heartbeats <- req:
	default:
	}
}

func (t *Transport) dispatch() {
	for {
		select {
		case rpc := <-t.NetworkTransport.Consumer():
			if req, ok := rpc.Command.(*raft.AppendEntriesRequest); ok && len(req.Entries) > 0 && t.cfg.BehindOnApply() {
				go t.holdBack(rpc)
			} else {
				t.admit(rpc)
			}
		case req := <-t.heartbeats:
			t.deliver(oneWayRPC(req))
		case <-t.hinted:
			t.deliverHint()
		case term := <-t.campaigns:
			if r := t.raft.Load(); r.CurrentTerm() == term && r.State() == raft.Follower {
				t.admit(oneWayRPC(&raft.TimeoutNowRequest{RPCHeader: header(t.cfg.Self)}))
			}
		case <-t.ctx.Done():
			return
		}
	}
}

// holdBack keeps entries from a follower until it has applied those that it has.
// Raft would take them, and queue up to 4,096 in memory. Votes and heartbeats pass
// meanwhile. The leader sends them again after an error, and would after its timeout.
func (t *Transport) holdBack(rpc raft.RPC) {
	for start := time.Now(); t.cfg.BehindOnApply(); {
		if time.Since(start) > holdBackTimeout || !wait.For(t.ctx, 5*time.Millisecond) {
			rpc.Respond(&raft.AppendEntriesResponse{}, errBehindOnApply)
			return
		}
	}
	t.admit(rpc)
}

// oneWayRPC makes a request whose response nobody reads.
func oneWayRPC(command raft.WithRPCHeader) raft.RPC {
	return raft.RPC{Command: command, RespChan: make(chan raft.RPCResponse, 1)}
}

func (t *Transport) deliver(rpc raft.RPC) {
	select {
	case t.toRaft <- rpc:
	case <-t.ctx.Done():
	}
}

func (t *Transport) admit(rpc raft.RPC) {
	switch req := rpc.Command.(type) {
	case *raft.AppendEntriesRequest:
		if hint := t.hint.Load(); hint != nil && hint.term == req.Term {
			req.LeaderCommitIndex = max(req.LeaderCommitIndex, hint.index)
		}
		correctAppend(req, t.snapshotIndex())
	case *raft.InstallSnapshotRequest:
		if r := t.raft.Load(); req.LastLogIndex <= max(t.snapshotIndex(), r.CommitIndex()) {
			// Raft would go back to it, and then miss entries that it has cut.
			go func() {
				_, err := io.Copy(io.Discard, rpc.Reader)
				rpc.Respond(&raft.InstallSnapshotResponse{Term: max(req.Term, r.CurrentTerm()), Success: true}, err)
			}()
			return
		}
		rpc.Reader = watchedReader{rpc.Reader, t.cfg.Port}
	case *raft.RequestPreVoteRequest:
		t.forgetStaleLeader()
		t.bypassVoterCheck(&req.RPCHeader)
	case *raft.RequestVoteRequest:
		t.bypassVoterCheck(&req.RPCHeader)
	case *raft.TimeoutNowRequest:
		if t.cannotLead() {
			rpc.Respond(&raft.TimeoutNowResponse{}, errCannotLead)
			return
		}
	}
	t.deliver(rpc)
}

// snapshotIndex leaves out a snapshot that is stored and not yet restored.
func (t *Transport) snapshotIndex() uint64 {
	return min(t.cfg.SnapshotIndex(), t.raft.Load().AppliedIndex())
}

// forgetStaleLeader frees a candidate that knows a leader. Raft makes one of a candidate that is
// sent a late TimeoutNow and then a heartbeat. No timeout clears that leader, so it would refuse
// every pre-vote. Another TimeoutNow does, and a candidate is left as it is otherwise.
func (t *Transport) forgetStaleLeader() {
	r := t.raft.Load()
	if leader, _ := r.LeaderWithID(); leader != "" && r.State() == raft.Candidate {
		t.deliver(oneWayRPC(&raft.TimeoutNowRequest{RPCHeader: header(t.cfg.Self)}))
	}
}

// bypassVoterCheck lets Raft consider a candidate that is not a voter in the local
// membership. The library refuses one, so a node that was down while the candidate
// joined could never help to elect it. The id serves only that check: a vote is recorded
// by address, and the log check still keeps a removed node out.
func (t *Transport) bypassVoterCheck(candidate *raft.RPCHeader) {
	for _, server := range t.raft.Load().GetConfiguration().Configuration().Servers {
		if server.Suffrage == raft.Voter {
			candidate.ID = []byte(server.ID)
			return
		}
	}
}

// correctAppend makes two of the Raft paper's rules hold.
//
// A follower commits no further than the last entry of the request. The library would
// commit to the end of its log, stale entries included.
//
// What the follower's snapshot covers is committed, so it matches the leader's
// log. The library looks for those entries in its own log instead, and when they
// are gone or stale it rejects the request and is sent snapshots for ever.
func correctAppend(req *raft.AppendEntriesRequest, snapshotIndex uint64) {
	req.LeaderCommitIndex = min(req.LeaderCommitIndex, req.PrevLogEntry+uint64(len(req.Entries)))
	if req.PrevLogEntry > snapshotIndex {
		return
	}
	req.Entries = req.Entries[min(snapshotIndex-req.PrevLogEntry, uint64(len(req.Entries))):]
	req.PrevLogEntry, req.PrevLogTerm = 0, 0 // which skips the check
}

type watchedReader struct {
	from io.Reader
	port *peer.Port
}

func (w watchedReader) Read(p []byte) (int, error) {
	defer time.AfterFunc(snapshotIdleTimeout, func() { w.port.Drop(peer.Raft, "") }).Stop()
	return w.from.Read(p)
}

// commitHint is a leader's report that an entry of its own term is committed.
type commitHint struct {
	leader      raft.Server
	term, index uint64
}

// NoteCommit passes on what a leader said outside Raft: that its entry at index,
// written in its term, is committed. Otherwise a follower would hear of it only
// with the next entry or timeout, and a read would wait that long.
func (t *Transport) NoteCommit(leader raft.Server, term, index uint64) {
	if t.raft.Load().CommitIndex() >= index {
		return
	}
	t.hint.Store(&commitHint{leader, term, index})
	select {
	case t.hinted <- struct{}{}:
	default:
	}
}

// deliverHint sends Raft the empty append that the leader could have sent. If
// the entry has not arrived, Raft rejects this, and admit adds the hint to the
// request that brings it.
func (t *Transport) deliverHint() {
	h := t.hint.Load()
	t.admit(oneWayRPC(&raft.AppendEntriesRequest{
		RPCHeader: header(h.leader), Term: h.term, PrevLogEntry: h.index, PrevLogTerm: h.term, LeaderCommitIndex: h.index,
	}))
}

// Campaign starts an election at once, without a pre-vote, if this node is
// still a follower in term.
func (t *Transport) Campaign(term uint64) {
	select {
	case t.campaigns <- term:
	default:
	}
}

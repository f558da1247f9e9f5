package raftnet

import (
	"errors"
	"io"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/node/peer"
)

const (
	// quickTimeout bounds a call that carries no data.
	quickTimeout = 2 * time.Second
	redialPause  = 50 * time.Millisecond
	// pooledConnections is the number of idle connections kept to each peer.
	pooledConnections = 3
)

// Progress is what a leader knows of a follower.
type Progress struct {
	// Match is the last index that the follower is known to hold.
	Match       uint64
	LastContact time.Time
	// Snapshot is the index of the last snapshot that it was sent, if it has not
	// caught up since.
	Snapshot uint64
	// SnapshotRejected says that it received that snapshot and would not use it.
	SnapshotRejected bool

	term uint64
}

// Progress returns what is known of a follower in the current term.
func (t *Transport) Progress(follower raft.ServerAddress) Progress {
	t.mu.Lock()
	defer t.mu.Unlock()
	if p := t.followers[follower]; p.term == t.raft.Load().CurrentTerm() {
		return p
	}
	return Progress{}
}

func (t *Transport) updateProgress(follower raft.ServerAddress, term uint64, change func(*Progress)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.followers[follower]
	if p.term > term {
		return
	}
	if p.term < term {
		p = Progress{term: term}
	}
	change(&p)
	t.followers[follower] = p
}

func (t *Transport) cannotLead() bool { return t.retired.Load() || t.cfg.Stalled() || t.cfg.Removed() }

// AppendEntries sends entries or a heartbeat.
func (t *Transport) AppendEntries(id raft.ServerID, target raft.ServerAddress, req *raft.AppendEntriesRequest, resp *raft.AppendEntriesResponse) error {
	send := func() error {
		// Heartbeats do not touch the disk, so a leader whose disk hangs would stay leader
		// and commit nothing. Falling silent lets the others elect a new one.
		if t.cfg.Stalled() {
			return errCannotLead
		}
		return t.NetworkTransport.AppendEntries(id, target, req, resp)
	}
	end := req.PrevLogEntry + uint64(len(req.Entries))

	var err error
	if isHeartbeat := end == 0 && req.LeaderCommitIndex == 0; isHeartbeat {
		err = t.sendHeartbeat(func() error { return t.callWithTimeout(target, send) })
	} else {
		// Raft backs off for up to ten seconds after failures, and would leave a
		// returning follower behind that long. It never sees them.
		for err = send(); err != nil && t.stillLeading(req.Term, target); err = send() {
			time.Sleep(redialPause)
		}
	}
	if err == nil && resp.Success && len(req.Entries) > 0 {
		// Raft has counted the leader's own copy already, which may still be on its
		// way to the disk. With this answer it could commit.
		err = t.cfg.AwaitDurable(t.ctx, end)
	}
	if err != nil {
		return err
	}
	notNeeded := false
	t.updateProgress(target, req.Term, func(p *Progress) {
		p.LastContact = time.Now()
		if resp.Success && end > 0 {
			// A follower that is catching up is never throttled.
			notNeeded = len(req.Entries) > 0 && end >= req.LeaderCommitIndex && t.majorityHas(req.Term, end)
			p.Match = max(p.Match, end)
			if end >= req.LeaderCommitIndex {
				p.Snapshot, p.SnapshotRejected = 0, false
			}
		}
	})
	if notNeeded {
		t.throttle(target)
	} else if resp.Success && len(req.Entries) == 0 && end > 0 && end == req.LeaderCommitIndex {
		t.awaitEntries(end)
	}
	return nil
}

func (t *Transport) stillLeading(term uint64, follower raft.ServerAddress) bool {
	r := t.raft.Load()
	return r != nil && r.State() == raft.Leader && r.CurrentTerm() == term &&
		slices.ContainsFunc(r.GetConfiguration().Configuration().Servers, func(s raft.Server) bool {
			return s.Address == follower
		})
}

// callWithTimeout makes a small call. If the peer is silent, all its connections are
// dropped, which also frees a large call that is stuck on a dead link. A pooled
// connection may have died unnoticed, so a quick failure is tried again.
func (t *Transport) callWithTimeout(target raft.ServerAddress, call func() error) error {
	deadline := time.Now().Add(quickTimeout)
	defer time.AfterFunc(quickTimeout, func() { t.cfg.Port.Drop(peer.Raft, string(target)) }).Stop()
	err := call()
	for range pooledConnections {
		if _, undialled := errors.AsType[*peer.DialError](err); err == nil || undialled || time.Now().After(deadline) {
			break
		}
		err = call()
	}
	return err
}

// RequestPreVote asks whether a vote would be granted.
func (t *Transport) RequestPreVote(id raft.ServerID, target raft.ServerAddress, req *raft.RequestPreVoteRequest, resp *raft.RequestPreVoteResponse) error {
	if t.cannotLead() {
		return errCannotLead
	}
	return t.callWithTimeout(target, func() error { return t.NetworkTransport.RequestPreVote(id, target, req, resp) })
}

// RequestVote asks for a vote.
func (t *Transport) RequestVote(id raft.ServerID, target raft.ServerAddress, req *raft.RequestVoteRequest, resp *raft.RequestVoteResponse) error {
	return t.callWithTimeout(target, func() error { return t.NetworkTransport.RequestVote(id, target, req, resp) })
}

// SendTimeoutNow tells a follower to start an election at once.
func (t *Transport) SendTimeoutNow(follower raft.Server) error {
	req := &raft.TimeoutNowRequest{RPCHeader: header(t.cfg.Self)}
	return t.callWithTimeout(follower.Address, func() error {
		return t.TimeoutNow(follower.ID, follower.Address, req, &raft.TimeoutNowResponse{})
	})
}

// InstallSnapshot sends a snapshot.
func (t *Transport) InstallSnapshot(id raft.ServerID, target raft.ServerAddress, req *raft.InstallSnapshotRequest, resp *raft.InstallSnapshotResponse, data io.Reader) error {
	t.updateProgress(target, req.Term, func(p *Progress) { p.Snapshot, p.SnapshotRejected = req.LastLogIndex, false })
	err := t.NetworkTransport.InstallSnapshot(id, target, req, resp, data)
	t.updateProgress(target, req.Term, func(p *Progress) {
		// Only an answer sets the term in resp.
		p.SnapshotRejected = err != nil && resp.Term == req.Term
		if resp.Success {
			p.Match = max(p.Match, req.LastLogIndex)
		}
	})
	if _, undialled := errors.AsType[*peer.DialError](err); undialled {
		// As in AppendEntries, wait here and not in Raft's growing back-off.
		if archive, ok := data.(io.Closer); ok {
			archive.Close() // lets a newer snapshot replace this one meanwhile
		}
		for failed := time.Now(); t.Progress(target).LastContact.Before(failed) && t.stillLeading(req.Term, target); {
			time.Sleep(redialPause)
		}
	}
	return err
}

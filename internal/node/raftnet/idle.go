package raftnet

import (
	"time"

	"github.com/rookery-store/rookery/internal/base/wait"
)

// idleTimeout ends a pause that nothing else has, as after the loss of leadership.
const idleTimeout = time.Second

// quietAfter is how long after a slow heartbeat they are sent as often as Raft wants.
const quietAfter = 10 * time.Second

// NoteEntries says that Raft has stored entries, which ends every pause of awaitEntries.
func (t *Transport) NoteEntries(last uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stored = last
	if t.idle != nil {
		close(t.idle)
		t.idle = nil
	}
}

// awaitEntries holds up the calls to a follower that has the whole log, and knows it to be
// committed. Raft would tell it so again every 50 ms. Heartbeats go on meanwhile.
func (t *Transport) awaitEntries(has uint64) {
	t.mu.Lock()
	if t.stored != has {
		t.mu.Unlock()
		return
	}
	if t.idle == nil {
		t.idle = make(chan struct{})
	}
	stored := t.idle
	t.mu.Unlock()
	select {
	case <-stored:
	case <-time.After(idleTimeout):
	case <-t.ctx.Done():
	}
}

// sendHeartbeat delays one of an idle leader by a fifth of the followers' timeout; Raft waits one
// or two tenths itself. That much less of a stall then unseats the leader, so it stops at the
// first sign of a busy machine, such as a flood of requests that write nothing.
func (t *Transport) sendHeartbeat(send func() error) error {
	t.mu.Lock()
	isQuiet := t.idle != nil && time.Since(t.slowAt) > quietAfter
	t.mu.Unlock()
	due := time.Now()
	if isQuiet {
		due = due.Add(t.cfg.HeartbeatTimeout / 5)
		wait.For(t.ctx, time.Until(due))
	}
	err := send()
	if time.Since(due) > t.cfg.HeartbeatTimeout/25 {
		t.mu.Lock()
		t.slowAt = time.Now()
		t.mu.Unlock()
	}
	return err
}

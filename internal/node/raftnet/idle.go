package raftnet

import (
	"time"

	"github.com/rookery-store/rookery/internal/base/wait"
)

// idleTimeout ends a pause that nothing else has, as after the loss of leadership.
const idleTimeout = time.Second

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

// spaceHeartbeat delays a heartbeat of an idle leader by a fifth of the followers' timeout. Raft
// waits one or two tenths itself.
func (t *Transport) spaceHeartbeat() {
	t.mu.Lock()
	isIdle := t.idle != nil
	t.mu.Unlock()
	if isIdle {
		wait.For(t.ctx, t.cfg.HeartbeatTimeout/5)
	}
}

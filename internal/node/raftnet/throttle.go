package raftnet

import (
	"time"

	"github.com/hashicorp/raft"
)

const throttleDelay = 20 * time.Millisecond

// throttle delays the next call to a follower whose answer came after a majority's. A
// sync costs far more than the entries in it, and this way the follower gets more
// entries for each sync. If another follower fails or slows down, this one's answers are
// needed again, and it is no longer throttled.
func (t *Transport) throttle(follower raft.ServerAddress) {
	timer := time.NewTimer(throttleDelay)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-t.wakeup(follower):
	case <-t.ctx.Done():
	}
}

// Wake ends a follower's throttle delay, or its next one, because a read is waiting for
// it.
func (t *Transport) Wake(follower raft.ServerAddress) {
	select {
	case t.wakeup(follower) <- struct{}{}:
	default:
	}
}

func (t *Transport) wakeup(follower raft.ServerAddress) chan struct{} {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.wakeups[follower] == nil {
		t.wakeups[follower] = make(chan struct{}, 1)
	}
	return t.wakeups[follower]
}

// majorityHas reports whether the leader and the voters that have answered make a
// majority for an index. The caller holds mu.
func (t *Transport) majorityHas(term, index uint64) bool {
	voters, have := 0, 0
	for _, server := range t.raft.Load().GetConfiguration().Configuration().Servers {
		if server.Suffrage != raft.Voter {
			continue
		}
		voters++
		if p := t.followers[server.Address]; server.Address == t.cfg.Self.Address || p.term == term && p.Match >= index {
			have++
		}
	}
	return have > voters/2
}

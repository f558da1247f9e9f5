package raftlog

import (
	"sort"
	"sync"

	"github.com/hashicorp/raft"
)

const (
	cacheBytes = 16 << 20
	// entryOverhead stands for what an entry costs besides its data.
	entryOverhead = 128
)

// recent knows the size of every entry in the log, and holds the newest ones.
type recent struct {
	mu    sync.Mutex
	first uint64 // the index of slots[0]
	slots []slot
	// cached is the lowest index that may still have its entry.
	cached uint64
	total  int64
}

type slot struct {
	before int64 // total when the entry was added
	entry  *raft.Log
}

func (r *recent) add(entry *raft.Log) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.slots) == 0 || entry.Index != r.first+uint64(len(r.slots)) {
		r.first, r.slots = entry.Index, nil
	}
	kept := *entry // on its own, so as not to pin the future that it is part of
	r.slots = append(r.slots, slot{before: r.total, entry: &kept})

	// The newest entry always stays, however large: followers are about to need it.
	r.cached = min(max(r.cached, r.first), entry.Index)
	for ; r.total-r.slots[r.cached-r.first].before > cacheBytes; r.cached++ {
		r.slots[r.cached-r.first].entry = nil
	}
	r.total += int64(len(entry.Data)) + entryOverhead
}

func (r *recent) get(index uint64, entry *raft.Log) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	at := index - r.first // wraps for an index below first
	if at >= uint64(len(r.slots)) || r.slots[at].entry == nil {
		return false
	}
	*entry = *r.slots[at].entry
	return true
}

// delete reports whether it deleted the newest entry.
func (r *recent) delete(first, last uint64) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	end := r.first + uint64(len(r.slots))
	switch {
	case last < r.first || first >= end:
		return false
	case first <= r.first:
		n := min(last+1, end) - r.first
		clear(r.slots[:n])
		r.first, r.slots = r.first+n, r.slots[n:]
	default:
		n := first - r.first
		r.total = r.slots[n].before
		clear(r.slots[n:])
		r.slots = r.slots[:n]
	}
	return last+1 >= end
}

func (r *recent) bytesAfter(index uint64) int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	if at := max(index+1, r.first) - r.first; at < uint64(len(r.slots)) {
		return r.total - r.slots[at].before
	}
	return 0
}

func (r *recent) newestWithin(bytes int64) uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	oldest := sort.Search(len(r.slots), func(i int) bool { return r.total-r.slots[i].before <= bytes })
	return uint64(len(r.slots) - oldest)
}

func (r *recent) oldest() uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.slots) == 0 {
		return 0
	}
	return r.first
}

package fsm

import (
	"iter"
	"sync"

	"github.com/rookery-store/rookery/internal/contexts/turns"
)

// outlineCacheBytes is the size of each half of the cache.
const outlineCacheBytes = 8 << 20

// outlineCache has the newest entries of the contexts whose windows were read last. Reading and
// decoding those is most of the cost of a turn, and each turn adds only one or two.
type outlineCache struct {
	mu         sync.Mutex
	young, old map[uint64]cachedOutlines // by serial
	youngBytes int
}

// cachedOutlines is true of every view that has its revisions, and at least its last seq.
type cachedOutlines struct {
	revisions, lastSeq uint64
	// entries are the newest, newest first. They are never changed.
	entries []*turns.Entry
	bytes   int
}

func (cache *outlineCache) get(c *Context) cachedOutlines {
	cache.mu.Lock()
	defer cache.mu.Unlock()
	cached, found := cache.young[c.Serial]
	if !found {
		cached = cache.old[c.Serial]
	}
	if cached.revisions != c.Revisions() || cached.lastSeq > c.LastSeq {
		return cachedOutlines{}
	}
	return cached
}

func (cache *outlineCache) put(serial uint64, cached cachedOutlines) {
	cache.mu.Lock()
	defer cache.mu.Unlock()
	cache.youngBytes += cached.bytes - cache.young[serial].bytes
	if cache.young == nil || cache.youngBytes > outlineCacheBytes {
		cache.young, cache.old, cache.youngBytes = map[uint64]cachedOutlines{}, cache.young, cached.bytes
	}
	cache.young[serial] = cached
}

// cachingReader is an entryReader whose reads back from the newest entry use the cache.
type cachingReader struct {
	entryReader
	cache *outlineCache
}

func (cr cachingReader) Descend(from, to turns.Pos) iter.Seq[turns.Entry] {
	if to != turns.End {
		return cr.entryReader.Descend(from, to)
	}
	return func(yield func(turns.Entry) bool) {
		const perContext, perEntry, perPart = 256, 96, 64
		cached := cr.cache.get(cr.c)
		read := cachedOutlines{cr.c.Revisions(), cr.c.LastSeq, make([]*turns.Entry, 0, len(cached.entries)+2), perContext}
		for e := range cr.newestFirst(cached, from) {
			if read.bytes < outlineCacheBytes/4 {
				read.entries = append(read.entries, e)
				read.bytes += perEntry + e.Size() + perPart*len(e.Parts)
			}
			if !yield(*e) {
				break
			}
		}
		if cr.r.err == nil && read.bytes < outlineCacheBytes/4 {
			cr.cache.put(cr.c.Serial, read)
		}
	}
}

func (cr cachingReader) newestFirst(cached cachedOutlines, from turns.Pos) iter.Seq[*turns.Entry] {
	return func(yield func(*turns.Entry) bool) {
		rest := turns.End
		if len(cached.entries) > 0 {
			for seq := cr.c.LastSeq; seq > cached.lastSeq && turns.At(seq) >= from; seq-- {
				if e, found := cr.Get(turns.At(seq)); found && !yield(&e) {
					return
				}
			}
			for _, e := range cached.entries {
				if e.Pos < from || !yield(e) {
					return
				}
			}
			rest = cached.entries[len(cached.entries)-1].Pos
		}
		for e := range cr.entryReader.Descend(from, rest) {
			if !yield(&e) {
				return
			}
		}
	}
}

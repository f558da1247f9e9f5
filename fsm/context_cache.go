package fsm

import "github.com/rookery-store/rookery/internal/contexts/window"

// cacheSize is the size of each half of a cache: some 10 MiB in all.
const cacheSize = 16 << 10

// recent holds what was put last. A nil one holds nothing.
type recent[K comparable, V any] struct{ young, old map[K]*V }

func (cache *recent[K, V]) get(k K) *V {
	if cache == nil {
		return nil
	}
	if v := cache.young[k]; v != nil {
		return v
	}
	return cache.old[k]
}

func (cache *recent[K, V]) put(k K, v *V) {
	if cache == nil {
		return
	}
	if kept := cache.young[k]; kept != nil {
		*kept = *v
		return
	}
	if cache.young == nil || len(cache.young) == cacheSize {
		cache.young, cache.old = map[K]*V{}, cache.young
	}
	cache.young[k] = new(*v)
}

func (cache *recent[K, V]) forget(k K) {
	if cache != nil {
		delete(cache.young, k)
		delete(cache.old, k)
	}
}

func (cache *recent[K, V]) clear() {
	if cache != nil {
		*cache = recent[K, V]{}
	}
}

// applyCache saves an append its lookups and decodes. Only Apply uses it. Every change goes to
// the database as well, so what it holds never affects the state.
type applyCache struct {
	contexts recent[string, Context]
	// entries has some of those of the windows that slide with every append.
	entries recent[entryKey, window.Entry]
}

type entryKey struct{ serial, pos uint64 }

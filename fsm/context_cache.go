package fsm

// contextCacheSize is the size of each half of the cache: some 10 MiB in all.
const contextCacheSize = 16 << 10

// contextCache holds the records of the contexts that were written last, which saves an
// append a lookup and a decode. Only Apply uses it. Every change goes to the database as
// well, so what it holds never affects the state.
type contextCache struct{ young, old map[string]*Context }

func (cache *contextCache) get(id string) *Context {
	if cache == nil {
		return nil
	}
	if c := cache.young[id]; c != nil {
		return c
	}
	return cache.old[id]
}

func (cache *contextCache) put(id string, c *Context) {
	if cache == nil {
		return
	}
	if len(c.Policy.SkipKinds) > 4 {
		cache.forget(id) // it could be many times as large as the others
		return
	}
	if kept := cache.young[id]; kept != nil {
		*kept = *c
		return
	}
	if cache.young == nil || len(cache.young) == contextCacheSize {
		cache.young, cache.old = map[string]*Context{}, cache.young
	}
	cache.young[id] = new(*c)
}

func (cache *contextCache) forget(id string) {
	if cache != nil {
		delete(cache.young, id)
		delete(cache.old, id)
	}
}

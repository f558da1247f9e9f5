package fsm

// contextCacheSize is the size of each half of the cache: some 10 MiB in all.
const contextCacheSize = 16 << 10

// contextCache holds the records of the contexts that were written last, which saves an
// append a lookup and a decode. Only Apply uses it. Every change goes to the database as
// well, so what it holds never affects the state.
type contextCache struct{ young, old map[string]*Context }

func (h *contextCache) get(id string) *Context {
	if h == nil {
		return nil
	}
	if c := h.young[id]; c != nil {
		return c
	}
	return h.old[id]
}

func (h *contextCache) put(id string, c *Context) {
	if h == nil {
		return
	}
	if len(c.Policy.SkipKinds) > 4 {
		h.forget(id) // it could be many times as large as the others
		return
	}
	if kept := h.young[id]; kept != nil {
		*kept = *c
		return
	}
	if h.young == nil || len(h.young) == contextCacheSize {
		h.young, h.old = map[string]*Context{}, h.young
	}
	h.young[id] = new(*c)
}

func (h *contextCache) forget(id string) {
	if h != nil {
		delete(h.young, id)
		delete(h.old, id)
	}
}

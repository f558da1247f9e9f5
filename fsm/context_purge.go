package fsm

// purgesKept is how many of the latest purges Erase can tell apart.
const purgesKept = 16

// PurgeContext removes a context and all that belongs to it, and frees its id.
type PurgeContext struct {
	ID string `cbor:"1,keyasint"`
	// Format 1 lacks IfVersion.
	IfVersion *uint64 `cbor:"2,keyasint,omitempty"`
}

func (PurgeContext) kind() kind { return kindPurgeContext }

func (cmd PurgeContext) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	c, refusal := t.context(cmd.ID)
	if refusal == nil {
		refusal = c.checkVersion(cmd.IfVersion)
	}
	if refusal == nil {
		t.purge(contextKey(cmd.ID), &c)
	}
	return Done{}, refusal
}

// purge removes the context or draft whose record is at k.
func (t *txn) purge(k key, c *Context) {
	if table(k[0]) == tableContext {
		t.unindex(string(k[1:]), c)
	}
	t.setTTL(k, c, 0)
	t.delete(k)
	for _, table := range contextTables {
		t.deleteAll(c.key(table).all())
	}
	t.noteChange(k)
	t.eraseDeleted(c.Serial)
	t.requestReview("", c, true)
}

// eraseDeleted has every node erase from its files what has been deleted of a context.
func (t *txn) eraseDeleted(serial uint64) {
	t.Purges = Purges{Count: t.Purges.Count + 1, Index: t.Applied}
	put(t, purgeKey(t.Purges.Count), serial)
}

// noteChange drops the record at k from the cache and wakes its watchers. saveContext
// does that by itself.
func (t *txn) noteChange(k key) {
	if table(k[0]) == tableContext {
		id := string(k[1:])
		t.contexts.forget(id)
		t.changed = append(t.changed, id)
	}
}

func purgeKey(number uint64) key { return tablePurge.key().number(number % purgesKept) }

// setTTL counts from now. The caller saves c, whose record is at k.
func (t *txn) setTTL(k key, c *Context, ttl Millis) {
	c.TTL = ttl
	if ttl == 0 {
		t.setContextDue(k, c, 0)
	} else {
		t.setContextDue(k, c, t.Now+ttl)
	}
}

func (t *txn) setContextDue(k key, c *Context, at Millis) {
	if c.Due > 0 {
		t.delete(c.dueKey())
	}
	c.Due = at
	if at > 0 {
		t.set(c.dueKey(), k)
	}
}

func (c *Context) dueKey() key { return tableContextDue.key().number(uint64(c.Due)).number(c.Serial) }

// expireContext purges a context or draft, or puts that off if it has been written since.
func (t *txn) expireContext(_ key, k []byte) {
	c := mustGet[Context](&t.reader, k)
	if expires := c.UpdatedAt + c.TTL; expires > t.Now {
		t.setContextDue(k, &c, expires)
		put(t, k, c)
		t.noteChange(k)
		return
	}
	t.purge(k, &c)
}

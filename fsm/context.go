package fsm

import (
	"fmt"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

// Context is the part of a context that every append reads and writes. It is
// small, and does not grow.
type Context struct {
	Serial     uint64        `cbor:"1,keyasint"`
	Version    uint64        `cbor:"2,keyasint,omitempty"`
	LastSeq    uint64        `cbor:"3,keyasint,omitempty"`
	Tombstoned bool          `cbor:"4,keyasint,omitempty"`
	CreatedAt  Millis        `cbor:"5,keyasint"`
	UpdatedAt  Millis        `cbor:"6,keyasint"`
	Policy     window.Policy `cbor:"7,keyasint"`
	Window     window.State  `cbor:"8,keyasint"`
	// The latest compaction covered the messages up to CompactedSeq, and put
	// Summaries messages in their place.
	CompactedSeq uint64 `cbor:"9,keyasint,omitempty"`
	Summaries    uint64 `cbor:"10,keyasint,omitempty"`
	// TTL is how long the context outlives its last write; 0 is for ever. Due is
	// when that is next checked, which is never too late, so a write need not move it.
	TTL Millis `cbor:"11,keyasint,omitempty"`
	Due Millis `cbor:"12,keyasint,omitempty"`
	// Format names the format of the messages, if each has an outline. Turns is then in use, and
	// Window and Summaries are not. It is empty for a context of parts that is cut by count.
	Format string      `cbor:"13,keyasint,omitempty"`
	Turns  turns.State `cbor:"14,keyasint,omitzero"`
	// Converted is not 0 during a Convert. The messages before that position have their outlines.
	Converted turns.Pos `cbor:"15,keyasint,omitempty"`
	// Listed is the context's place in tableByTime.
	Listed Millis `cbor:"16,keyasint,omitempty"`
	// SummaryDue is when the strategy summarize is to try next, or 0 if it has nothing to do.
	SummaryDue     Millis         `cbor:"17,keyasint,omitempty"`
	SummaryFailure SummaryFailure `cbor:"18,keyasint,omitzero"`
	Archived       Archived       `cbor:"19,keyasint,omitzero"`
}

// NeedsCompaction reports whether the stored window is above the trigger.
func (c *Context) NeedsCompaction() bool { return c.Policy.Exceeds(c.Window.Tokens + c.Turns.Tokens) }

// Revisions counts the versions that were no append. No stored message changes without one.
func (c *Context) Revisions() uint64 { return c.Version - c.LastSeq }

// IsBare reports whether the context's messages are stored, and read, with nothing added.
func (c *Context) IsBare() bool { return c.Format != "" && c.Format != partsFormat }

const partsFormat = "parts"

// contextSetup is the client's own JSON, kept apart because appends never need it.
type contextSetup struct {
	PolicyConfig []byte `cbor:"1,keyasint"`
	Metadata     []byte `cbor:"2,keyasint"`
	// LongConfig is the size of a config that is in tablePolicyConfig instead.
	LongConfig int `cbor:"3,keyasint,omitempty"`
}

// ContextInfo is a context with its policy's config and its metadata, as JSON objects.
type ContextInfo struct {
	Context      Context `cbor:"1,keyasint"`
	PolicyConfig []byte  `cbor:"2,keyasint"`
	Metadata     []byte  `cbor:"3,keyasint"`
	// LongConfig is the size of a config that a command's result leaves out. View.Context has it.
	LongConfig int `cbor:"4,keyasint,omitempty"`
}

func contextKey(id string) key { return tableContext.key().last(id) }

func (c *Context) key(t table) key { return t.key().number(c.Serial) }

func (r *reader) context(id string) (Context, *Refusal) {
	if c := r.contexts.get(id); c != nil {
		return *c, nil
	}
	c, found := get[Context](r, contextKey(id))
	if !found {
		return c, notFound("context", id)
	}
	return c, nil
}

// writableContext returns a context that takes writes and is at ifVersion, if that is set.
func (r *reader) writableContext(id string, ifVersion *uint64) (Context, *Refusal) {
	c, refusal := r.context(id)
	switch {
	case refusal != nil:
		return c, refusal
	case c.Tombstoned:
		return c, c.refuseTombstoned(id)
	}
	return c, c.checkVersion(ifVersion)
}

// contextInFormat is writableContext for a write that was prepared for a Format.
func (r *reader) contextInFormat(id, format string, ifVersion *uint64) (Context, *Refusal) {
	c, refusal := r.writableContext(id, ifVersion)
	if refusal == nil {
		refusal = c.checkFormat(id, format)
	}
	return c, refusal
}

// outlinedContext is writableContext for a write that needs outlines.
func (r *reader) outlinedContext(id string, ifVersion *uint64) (Context, *Refusal) {
	c, refusal := r.writableContext(id, ifVersion)
	if refusal == nil && c.Format == "" {
		refusal = needsOutlines
	}
	return c, refusal
}

var needsOutlines = refuse(NeedsOutlines, "the context has to be converted first")

func (c *Context) checkFormat(id, format string) *Refusal {
	if c.Format != format || c.Converted > 0 {
		return refuseFormat(id)
	}
	return nil
}

func refuseFormat(id string) *Refusal {
	return refuse(WrongFormat, fmt.Sprintf("the format of context %q has changed", id))
}

func (c *Context) refuseTombstoned(id string) *Refusal {
	message := fmt.Sprintf("context %q is tombstoned and takes no writes", id)
	return &Refusal{Reason: Tombstoned, Message: message, CurrentVersion: c.Version}
}

func (c *Context) checkVersion(ifVersion *uint64) *Refusal {
	if ifVersion == nil || *ifVersion == c.Version {
		return nil
	}
	message := fmt.Sprintf("if_version does not match: expected %d, found %d", *ifVersion, c.Version)
	return &Refusal{Reason: VersionChanged, Message: message, CurrentVersion: c.Version}
}

func (t *txn) saveContext(id string, c *Context) {
	c.UpdatedAt = t.Now
	t.noteWrite(id, c)
	t.storeContext(id, c)
}

// storeContext is saveContext for a change that does not count as a write.
func (t *txn) storeContext(id string, c *Context) {
	t.listByTime(id, c)
	t.scheduleSummary(id, c)
	putFrom(t, contextKey(id), c)
	if len(c.Policy.SkipKinds) > 4 {
		t.contexts.forget(id) // it could be many times as large as the others
	} else {
		t.contexts.put(id, c)
	}
	t.changed = append(t.changed, id)
}

// Context returns a context.
func (v *View) Context(id string) (ContextInfo, error) {
	c, refusal := v.r.context(id)
	if refusal != nil {
		return ContextInfo{}, v.r.errOr(refusal)
	}
	info := v.r.describe(c)
	return info, v.r.err
}

// ContextRecord returns a context without its config and metadata.
func (v *View) ContextRecord(id string) (Context, error) {
	c, refusal := v.r.context(id)
	return c, v.r.errOr(refusal)
}

// MessageFormat returns a context's Format on this replica. It costs less than a View.
func (s *Store) MessageFormat(id string) (format string, found bool) {
	g, err := s.acquire()
	if err != nil {
		return "", false
	}
	defer s.release(g)
	r := reader{source: g.db}
	c, refusal := r.context(id)
	return c.Format, refusal == nil
}

func (r *reader) describe(c Context) ContextInfo {
	setup := mustGet[contextSetup](r, c.key(tableContextSetup))
	if setup.LongConfig > 0 {
		setup.PolicyConfig = r.bytes(c.key(tablePolicyConfig))
	}
	return ContextInfo{Context: c, PolicyConfig: setup.PolicyConfig, Metadata: setup.Metadata}
}

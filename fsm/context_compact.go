package fsm

import "github.com/rookery-store/rookery/internal/contexts/turns"

// Compact replaces a context's window, and leaves its log alone.
type Compact struct {
	ID          string       `cbor:"1,keyasint"`
	Replacement []NewMessage `cbor:"2,keyasint"`
	IfVersion   *uint64      `cbor:"3,keyasint,omitempty"`
	// Format is as in Append.
	Format string `cbor:"4,keyasint,omitempty"`
}

// Compacted is the result of Compact.
type Compacted struct {
	Version uint64 `cbor:"1,keyasint"`
}

func (Compact) kind() kind { return kindCompact }

func (cmd Compact) size() int { return len(cmd.ID) + messagesSize(cmd.Replacement) }

func (cmd Compact) apply(t *txn) (Compacted, *Refusal) {
	c, refusal := t.contextInFormat(cmd.ID, cmd.Format, cmd.IfVersion)
	if refusal != nil {
		return Compacted{}, refusal
	}
	t.clearWindow(&c)
	entries := t.windowStore(&c)
	for i, m := range cmd.Replacement {
		if m.Outline != nil {
			pos := c.Turns.Cursors.Start + turns.Pos(i)
			t.addEntry(&c, pos, m.Outline)
			t.putMessage(&c, c.messageKey(pos), t.Now, &m)
		} else {
			c.Window.Add(entries, 0, m.Traits)
			t.keepSummary(&c, t.Now, &m)
		}
	}
	entries.flush()
	if c.Format != "" {
		c.Turns.Recount(t.entries(&c), c.Policy)
	}
	t.saveContext(cmd.ID, &c)
	return Compacted{Version: c.Version}, nil
}

// clearWindow is a compaction to nothing.
func (t *txn) clearWindow(c *Context) {
	if c.Format != "" {
		t.dropReplacement(c, 0)
		c.Turns = turns.State{Cursors: turns.Cursors{Start: turns.At(c.LastSeq) + 1}, HasRepeats: c.Turns.HasRepeats}
	} else {
		t.deleteAll(c.key(tableWindow).from(c.Window.Base))
		t.deleteAll(c.key(tableSummary).from(c.Window.Base))
		t.deleteAll(piecesOf(c.key(tableSummary)).from(c.Window.Base))
		c.Window = c.Window.Cleared()
	}
	c.Version++
	c.CompactedSeq, c.Summaries = c.LastSeq, 0
	// With these records, the version at which any seq was appended can be told.
	put(t, c.key(tableCompaction).number(c.Version), c.LastSeq)
}

// keepSummary stores the message at the window's newest position.
func (t *txn) keepSummary(c *Context, at Millis, m *NewMessage) {
	c.Summaries++
	t.putMessage(c, c.key(tableSummary).number(c.Window.Last), at, m)
}

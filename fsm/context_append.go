package fsm

import (
	"github.com/rookery-store/rookery/internal/base/borrow"
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

// NewMessage is a message on its way in.
type NewMessage struct {
	// Body is the JSON object to store.
	Body   borrow.Bytes  `cbor:"1,keyasint"`
	Traits window.Traits `cbor:"2,keyasint"`
	// Outline takes the place of Traits in a context that has a Format.
	Outline *turns.Outline `cbor:"3,keyasint,omitempty"`
}

// size allows 32 bytes for the numbers, flags and headers around the texts.
func (m *NewMessage) size() int {
	if m.Outline != nil {
		return 32 + len(m.Body) + m.Outline.Size()
	}
	return 32 + len(m.Body) + textsSize(m.Traits.Types) + textsSize(m.Traits.Calls) + textsSize(m.Traits.Results)
}

func messagesSize(messages []NewMessage) (size int) {
	for i := range messages {
		size += messages[i].size()
	}
	return size
}

// Append adds messages to a context's log and window, all or none.
type Append struct {
	ID       string
	Messages []NewMessage
	// IfVersion is below the largest uint64.
	IfVersion *uint64
	// Format is the Context.Format that the messages were prepared for.
	Format string
}

// Appended tells of the last message of an Append, and the tokens of them all.
type Appended struct {
	Seq     uint64 `cbor:"1,keyasint"`
	Version uint64 `cbor:"2,keyasint"`
	Tokens  uint64 `cbor:"3,keyasint"`
	// Cutting says that the policy has more to drop than one command may; see ContinueCut.
	Cutting bool `cbor:"4,keyasint,omitempty"`
}

func (cmd Append) kind() kind {
	if cmd.Format != "" {
		return kindAppendOutlined
	}
	return kindAppend
}

func (cmd Append) size() int { return len(cmd.ID) + messagesSize(cmd.Messages) }

func (cmd Append) apply(t *txn) (Appended, *Refusal) {
	c, refusal := t.writableContext(cmd.ID, cmd.IfVersion)
	if refusal == nil && (c.Format != cmd.Format || c.Converted > 0 && !c.IsConvertingArchive()) {
		refusal = refuseFormat(cmd.ID)
	}
	if refusal != nil {
		return Appended{}, refusal
	}
	// Table by table, because Pebble inserts a key beside the last one without a search.
	first := c.LastSeq + 1
	for _, m := range cmd.Messages {
		t.logMessage(&c, t.Now, &m)
	}
	entries := t.windowStore(&c)
	var tokens uint64
	for i, m := range cmd.Messages {
		seq := first + uint64(i)
		if m.Outline != nil {
			t.addEntry(&c, turns.At(seq), m.Outline)
			c.Turns.Enforce(t.entries(&c), c.Policy, m.Outline)
			tokens += m.Outline.Tokens
		} else {
			c.Window.Add(entries, seq, m.Traits)
			c.Window.Enforce(entries, c.Policy)
			tokens += m.Traits.Tokens
		}
	}
	entries.flush()
	t.saveContext(cmd.ID, &c)
	return Appended{Seq: c.LastSeq, Version: c.Version, Tokens: tokens, Cutting: c.Window.Cutting}, nil
}

// ContinueCut drops more of what a context's policy has begun to drop. Its sender
// repeats it while the result's window is Cutting. If none does, the next append goes on.
type ContinueCut struct {
	ID string `cbor:"1,keyasint"`
}

func (ContinueCut) kind() kind { return kindContinueCut }

func (cmd ContinueCut) apply(t *txn) (Context, *Refusal) {
	c, refusal := t.context(cmd.ID)
	if refusal == nil && c.Window.Cutting {
		entries := t.windowStore(&c)
		c.Window.Enforce(entries, c.Policy)
		entries.flush()
		t.saveContext(cmd.ID, &c)
	}
	return c, refusal
}

func (t *txn) logMessage(c *Context, at Millis, m *NewMessage) {
	c.LastSeq++
	c.Version++
	t.putMessage(c, c.key(tableMessage).number(c.LastSeq), at, m)
}

package fsm

import (
	"fmt"

	"github.com/rookery-store/rookery/internal/contexts/turns"
)

// Corrected is the result of Rewind and of Correct.
type Corrected struct {
	Version uint64 `cbor:"1,keyasint"`
	// InSummary says that a summary covered what was changed. Rewind has discarded it.
	InSummary bool `cbor:"2,keyasint,omitempty"`
}

// Rewind takes back the messages after a seq, and any compaction that covers one of them.
type Rewind struct {
	ID        string  `cbor:"1,keyasint"`
	ToSeq     uint64  `cbor:"2,keyasint,omitempty"`
	IfVersion *uint64 `cbor:"3,keyasint,omitempty"`
}

func (Rewind) kind() kind { return kindRewind }

func (cmd Rewind) apply(t *txn) (Corrected, *Refusal) {
	c, refusal := t.outlinedContext(cmd.ID, cmd.IfVersion)
	if (refusal == nil || refusal == needsOutlines) && cmd.ToSeq > c.LastSeq {
		refusal = refuse(Invalid, fmt.Sprintf("to_seq is %d, but the context's last seq is %d", cmd.ToSeq, c.LastSeq))
	}
	if refusal != nil {
		return Corrected{}, refusal
	}
	discards := c.discardsCompaction(cmd.ToSeq)
	result := Corrected{InSummary: discards && t.hasAny(c.key(tableReplacement).all())}
	if discards {
		t.dropReplacement(&c, 0)
		c.Turns.Cursors = turns.Cursors{}
	}
	t.deleteAll(c.key(tableMessage).from(cmd.ToSeq + 1))
	t.deleteAll(piecesOf(c.key(tableMessage)).from(cmd.ToSeq + 1))
	t.deleteAll(c.between(tableEntry, turns.At(cmd.ToSeq+1), turns.End))
	c.Turns.Rewind(t.entries(&c), c.Policy, cmd.ToSeq)

	t.logChange(&c, change{RewindStep, cmd.ToSeq})
	t.eraseDeleted(&c)
	t.saveContext(cmd.ID, &c)
	result.Version = c.Version
	return result, nil
}

func (c *Context) discardsCompaction(rewindTo uint64) bool {
	return rewindTo < c.CompactedSeq || rewindTo == 0
}

// Correct replaces one message of the log, or removes it.
type Correct struct {
	ID  string `cbor:"1,keyasint"`
	Seq uint64 `cbor:"2,keyasint"`
	// Message is nil to remove it. Format goes with a Message, and is as in Append.
	Message   *NewMessage `cbor:"3,keyasint,omitempty"`
	Format    string      `cbor:"4,keyasint,omitempty"`
	IfVersion *uint64     `cbor:"5,keyasint,omitempty"`
}

func (Correct) kind() kind { return kindCorrect }

func (cmd Correct) size() int {
	if cmd.Message == nil {
		return len(cmd.ID)
	}
	return len(cmd.ID) + len(cmd.Format) + cmd.Message.size()
}

func (cmd Correct) apply(t *txn) (Corrected, *Refusal) {
	c, refusal := t.outlinedContext(cmd.ID, cmd.IfVersion)
	k := c.key(tableMessage).number(cmd.Seq)
	var old Message
	if (refusal == nil || refusal == needsOutlines) && !t.peek(k, func(data []byte) { old, _ = t.messageHeader(data) }) {
		refusal = refuse(NotFound, fmt.Sprintf("context %q has no message %d", cmd.ID, cmd.Seq))
	}
	if refusal == nil && cmd.Message != nil {
		refusal = c.checkFormat(cmd.ID, cmd.Format)
	}
	if refusal != nil {
		return Corrected{}, refusal
	}

	e, _ := t.entries(&c).Get(turns.At(cmd.Seq))
	t.deleteAll(piecesOf(k).all())
	if cmd.Message != nil {
		t.putMessage(&c, k, old.InsertedAt, cmd.Message)
		id := e.ID
		e.Outline = *cmd.Message.Outline
		if c.replacesByID() {
			e.ID = id // the message keeps its place
		}
		t.logChange(&c, change{ReplaceStep, cmd.Seq})
	} else {
		t.delete(k)
		e.Outline = turns.Tombstone(e.ID, e.IsReasoning())
		t.logChange(&c, change{RemoveStep, cmd.Seq})
	}
	t.putEntry(&c, &e)
	c.Turns.Recount(t.entries(&c), c.Policy)
	t.eraseDeleted(&c)
	t.saveContext(cmd.ID, &c)
	isCovered := c.Turns.IsCovered(cmd.Seq, c.CompactedSeq) && t.hasAny(c.key(tableReplacement).all())
	return Corrected{Version: c.Version, InSummary: isCovered}, nil
}

// change is what took a context to a version, if that was neither an append nor a compaction
// of the whole window. Seq is the message, the seq rewound to, or the last that a summary covers.
type change struct {
	Kind StepKind `cbor:"1,keyasint"`
	Seq  uint64   `cbor:"2,keyasint,omitempty"`
}

func (t *txn) logChange(c *Context, ch change) {
	switch {
	case ch.Kind == PrefixStep:
		c.CompactedSeq = ch.Seq
	case ch.Kind == RewindStep && c.discardsCompaction(ch.Seq):
		c.CompactedSeq = 0
	}
	c.Version++
	put(t, c.key(tableCompaction).number(c.Version), c.LastSeq)
	put(t, c.key(tableChange).number(c.Version), ch)
}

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
	to := t.lastSeqKept(&c, cmd.ToSeq)
	var result Corrected
	if to < c.CompactedSeq || to == 0 {
		result.InSummary = t.hasAny(c.key(tableReplacement).all())
		t.discardCompactions(&c, to)
	}
	t.deleteAll(c.key(tableMessage).from(to + 1))
	t.deleteAll(piecesOf(c.key(tableMessage)).from(to + 1))
	t.deleteAll(c.between(tableEntry, turns.At(to+1), turns.End))
	c.Turns.Rewind(t.entries(&c), c.Policy, to)

	t.logChange(&c, change{RewindStep, cmd.ToSeq})
	t.eraseDeleted(c.Serial)
	t.requestReview(cmd.ID, &c, true)
	t.saveContext(cmd.ID, &c)
	result.Version = c.Version
	return result, nil
}

// lastSeqKept moves a rewind's seq over the gap that an earlier rewind left after it. A
// compaction that ends in that gap covers nothing that goes.
func (r *reader) lastSeqKept(c *Context, to uint64) uint64 {
	if to == 0 || to >= c.CompactedSeq {
		return to
	}
	for e := range r.entries(c).Ascend(turns.At(to+1), turns.At(c.CompactedSeq)+1) {
		if seq := e.Pos.Seq(); seq > 0 {
			return seq - 1
		}
	}
	return c.CompactedSeq
}

// discardCompactions deletes those that end after a seq, and goes back to the latest that is left.
func (t *txn) discardCompactions(c *Context, to uint64) {
	if to == 0 || to < c.Turns.Cursors.Start.LastSeq() {
		t.dropReplacement(c, 0)
		c.Turns.Cursors = turns.Cursors{}
		c.CompactedSeq = 0
		return
	}
	t.dropReplacement(c, turns.At(to+1))
	last := t.findCompactedSeq(c)
	isSummary := c.CompactedSeq > c.Turns.Cursors.Start.LastSeq()
	c.Turns.DiscardSummary(isSummary)
	if isSummary {
		c.Turns.Summarize(c.CompactedSeq, int(last-turns.At(c.CompactedSeq)))
	}
}

// findCompactedSeq sets CompactedSeq from the messages that compactions have left, and returns
// the position of the last of those.
func (r *reader) findCompactedSeq(c *Context) (last turns.Pos) {
	for k := range r.scan(c.key(tableReplacement).all(), descending) {
		last = turns.Pos(k.lastNumber())
		break
	}
	c.CompactedSeq = max(last, c.Turns.Cursors.Start).LastSeq()
	return last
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
	versions := c.Turns.Versions(t.entries(&c), e)
	if cmd.Message != nil && len(versions) > 1 && cmd.Message.Outline.ID != e.ID {
		return Corrected{}, refuse(Invalid, fmt.Sprintf("message %d shares its id with another, so its replacement must have that id too", cmd.Seq))
	}
	// An earlier version would come back, and has much the same text.
	for _, earlier := range versions {
		if earlier.Pos < e.Pos && earlier.Pos.Seq() > 0 && earlier.Role != turns.Removed {
			t.removeMessage(&c, earlier)
		}
	}
	if cmd.Message != nil {
		t.deleteAll(piecesOf(k).all())
		t.putMessage(&c, k, old.InsertedAt, cmd.Message)
		e.Outline = *cmd.Message.Outline
		t.putEntry(&c, &e)
		t.logChange(&c, change{ReplaceStep, cmd.Seq})
	} else {
		t.removeMessage(&c, e)
		c.Turns.ReopenHead(t.entries(&c))
	}
	c.Turns.Recount(t.entries(&c), c.Policy)
	t.eraseDeleted(c.Serial)
	t.requestReview(cmd.ID, &c, true)
	t.saveContext(cmd.ID, &c)
	isCovered := c.Turns.IsCovered(e.Place().LastSeq(), c.CompactedSeq) && t.hasAny(c.key(tableReplacement).all())
	return Corrected{Version: c.Version, InSummary: isCovered}, nil
}

func (t *txn) removeMessage(c *Context, e turns.Entry) {
	k := c.messageKey(e.Pos)
	t.deleteAll(piecesOf(k).all())
	t.delete(k)
	e.Outline = turns.Tombstone(e.ID, e.Trace())
	t.putEntry(c, &e)
	t.logChange(c, change{RemoveStep, e.Pos.Seq()})
}

// change is what took a context to a version, if that was neither an append nor a compaction
// of the whole window. Seq is the message, the seq rewound to, or the last that a summary covers.
type change struct {
	Kind StepKind `cbor:"1,keyasint"`
	Seq  uint64   `cbor:"2,keyasint,omitempty"`
}

func (t *txn) logChange(c *Context, ch change) {
	c.Version++
	c.noteWindowChange()
	put(t, c.key(tableCompaction).number(c.Version), c.LastSeq)
	put(t, c.key(tableChange).number(c.Version), ch)
}

package fsm

import (
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

// Convert gives outlines to the messages of a context that is cut by count, so that it can do
// what needs them. Only a node can make an outline, so it sends them in steps, each after a look
// at Context.Converted. The first step has none, and stops appends and compactions until the
// last. A node whose write is refused meanwhile takes the next step, so none waits for a dead one.
type Convert struct {
	ID string `cbor:"1,keyasint"`
	// A step is ignored unless the context has this Serial, and is Converted up to From.
	Serial uint64    `cbor:"2,keyasint,omitempty"`
	From   turns.Pos `cbor:"3,keyasint,omitempty"`
	// Steps are in order of position. Only those of a summary have a body.
	Steps  []Step `cbor:"4,keyasint,omitempty"`
	IsLast bool   `cbor:"5,keyasint,omitempty"`
}

func (Convert) kind() kind { return kindConvert }

func (cmd Convert) size() int { return len(cmd.ID) + stepsSize(cmd.Steps) }

func (cmd Convert) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	c, refusal := t.writableContext(cmd.ID, nil)
	if refusal != nil || c.Format != "" || c.Serial != cmd.Serial || c.Converted != cmd.From {
		return Done{}, refusal
	}
	c.Converted = max(c.Converted, 1)
	for _, step := range cmd.Steps {
		t.putEntry(&c, &turns.Entry{Outline: *step.Message.Outline, Pos: step.Pos})
		if step.Kind == SummaryStep {
			t.putMessage(&c, c.messageKey(step.Pos), step.At, &step.Message)
		}
		c.Converted = step.Pos + 1
	}
	if cmd.IsLast {
		t.finishConverting(&c)
	}
	t.saveContext(cmd.ID, &c)
	return Done{}, nil
}

// IsConvertingArchive reports whether the next step of a Convert may need the bucket. Appends
// do not wait for that, so such a step cannot be the last.
func (c *Context) IsConvertingArchive() bool {
	return c.Converted > 0 && (c.Converted-1).LastSeq() < c.Archived.Through
}

// finishConverting sets the cursors to where the cuts so far have fallen.
func (t *txn) finishConverting(c *Context) {
	c.Policy.ByCount = true
	cursors := &c.Turns.Cursors
	if c.Version > c.LastSeq {
		cursors.Start = turns.At(c.CompactedSeq) + 1
	}
	c.Turns.Recount(t.entries(c), c.Policy)
	for e := range (windowReader{&t.reader, c}).Ascend(c.Window.Base) {
		if cursors.Body > 0 && c.posOf(e.Pos) >= cursors.HeadEnd {
			cursors.HeadCut = cursors.HeadEnd > 0
		}
		break
	}
	for e := range (windowReader{&t.reader, c}).Ascend(c.Window.Body) {
		if first := c.posOf(e.Pos); cursors.Body > 0 && first >= cursors.HeadEnd {
			if first > cursors.Summary {
				cursors.Summary = 0
			}
			cursors.From = max(cursors.From, first)
			break
		}
	}
	if c.Policy.Strategy == window.SkipParts && c.Window.SkipTo > c.Window.Base && cursors.Body > 0 {
		cursors.SkipTo = c.posOf(c.Window.SkipTo)
	}
	c.Turns.Recount(t.entries(c), c.Policy)

	for _, table := range [...]table{tableWindow, tableCallID, tableCall, tableSummary, tableEntryDetail} {
		t.deleteAll(c.key(table).all())
	}
	t.deleteAll(piecesOf(c.key(tableSummary)).all())
	c.Format = partsFormat
	c.Converted = 0
	c.Window = window.State{}
	c.Summaries = 0
}

// posOf turns a position of package window into one of package turns.
func (c *Context) posOf(pos uint64) turns.Pos {
	if seq := c.seqAt(pos); seq > 0 {
		return turns.At(seq)
	}
	return turns.At(c.CompactedSeq) + turns.Pos(pos-c.Window.Base)
}

// Unconverted calls each, in order, with the messages that a Convert has yet to outline.
func (v *View) Unconverted(c Context, each func(turns.Pos, Message) error) error {
	logged := func(m Message) error { return each(turns.At(m.Seq), m) }
	next := (c.Converted - 1).LastSeq() + 1
	v.r.emitMessages(&c, next, c.CompactedSeq, logged)
	for k, data := range v.r.scan(c.key(tableSummary).from(c.Window.Base), ascending) {
		if pos := c.posOf(k.lastNumber()); pos >= c.Converted {
			v.r.emitMessage(k, data, func(m Message) error { return each(pos, m) })
		}
	}
	v.r.emitMessages(&c, max(next, c.CompactedSeq+1), c.LastSeq, logged)
	return v.r.err
}

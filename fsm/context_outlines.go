package fsm

import (
	"encoding/binary"
	"fmt"
	"iter"

	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/turns"
)

// entryReader reads a context's entries for package turns. An entry is stored as a format
// byte, the varint Replaces, and its outline.
type entryReader struct {
	r *reader
	c *Context
}

func (r *reader) entries(c *Context) entryReader { return entryReader{r, c} }

func (c *Context) at(t table, pos turns.Pos) key { return c.key(t).number(uint64(pos)) }

func (c *Context) between(t table, from, to turns.Pos) span { return span{c.at(t, from), c.at(t, to)} }

func (er entryReader) decode(pos turns.Pos, data []byte) turns.Entry {
	e := turns.Entry{Pos: pos}
	er.r.check(checkFormatByte("an entry", data))
	if er.r.err != nil {
		return e
	}
	in := fields{rest: data[1:]}
	e.Replaces = turns.Pos(in.number())
	if err := e.UnmarshalBinary(in.rest); err != nil {
		er.r.check(fmt.Errorf("%w: %w", errMalformed, err))
	}
	return e
}

func (er entryReader) Get(pos turns.Pos) (e turns.Entry, found bool) {
	found = er.r.peek(er.c.at(tableEntry, pos), func(data []byte) { e = er.decode(pos, data) })
	return e, found
}

func (er entryReader) Ascend(from, to turns.Pos) iter.Seq[turns.Entry] {
	return er.scan(from, to, ascending)
}

func (er entryReader) Descend(from, to turns.Pos) iter.Seq[turns.Entry] {
	return er.scan(from, to, descending)
}

func (er entryReader) scan(from, to turns.Pos, dir direction) iter.Seq[turns.Entry] {
	return func(yield func(turns.Entry) bool) {
		if from >= to {
			return
		}
		for k, data := range er.r.scan(er.c.between(tableEntry, from, to), dir) {
			if e := er.decode(turns.Pos(k.lastNumber()), data); er.r.err != nil || !yield(e) {
				return
			}
		}
	}
}

// WithID passes over what the index has of entries that are gone.
func (er entryReader) WithID(id uint64) iter.Seq[turns.Entry] {
	return func(yield func(turns.Entry) bool) {
		for k := range er.r.scan(er.c.key(tableEntryID).number(id).all(), descending) {
			if e, found := er.Get(turns.Pos(k.lastNumber())); found && e.ID == id && !yield(e) {
				return
			}
		}
	}
}

// SeqWithID returns the first message of the log that has an id of its own. If all that had it
// have been removed, it returns one of those, and isStored is false. If none had it, seq is 0.
func (v *View) SeqWithID(c Context, id string) (seq uint64, isStored bool, err error) {
	for e := range v.r.entries(&c).WithID(message.HashID(id)) {
		if isLive := e.Role != turns.Removed; e.Pos.Seq() > 0 && (isLive || seq == 0) {
			seq = e.Pos.Seq()
			isStored = isLive
		}
	}
	return seq, isStored, v.r.err
}

func (t *txn) putEntry(c *Context, e *turns.Entry) {
	t.scratch.Reset()
	data := binary.AppendUvarint(append(t.scratch.AvailableBuffer(), byte(t.format())), uint64(e.Replaces))
	data, _ = e.AppendBinary(data) // it never fails
	t.set(c.at(tableEntry, e.Pos), data)
	if e.ID != 0 {
		t.set(c.key(tableEntryID).number(e.ID).number(uint64(e.Pos)), nil)
	}
}

// addEntry puts a message at the end of the window, or in the place of one with its id.
func (t *txn) addEntry(c *Context, pos turns.Pos, outline *turns.Outline) {
	e := turns.Entry{Outline: *outline, Pos: pos}
	if e.ID != 0 && message.Lookup(c.Format).Rules.ReplacesByID {
		e.Replaces = c.Turns.PlaceOf(t.entries(c), e.ID)
	}
	c.Turns.Add(t.entries(c), e, c.Policy)
	t.putEntry(c, &e)
}

// messageKey returns where the message at a position is stored.
func (c *Context) messageKey(pos turns.Pos) key {
	if seq := pos.Seq(); seq > 0 {
		return c.key(tableMessage).number(seq)
	}
	return c.at(tableReplacement, pos)
}

// dropReplacement deletes the messages that compactions left, from a position on.
func (t *txn) dropReplacement(c *Context, from turns.Pos) {
	for next, found := from, true; found; {
		found = false
		for k := range t.scan(c.key(tableReplacement).from(uint64(next)), ascending) {
			next, found = turns.Pos(k.lastNumber()), true
			break
		}
		if found {
			end := turns.At(next.LastSeq() + 1)
			t.deleteAll(c.between(tableEntry, next, end))
			next = end
		}
	}
	t.deleteAll(c.key(tableReplacement).from(uint64(from)))
	t.deleteAll(piecesOf(c.key(tableReplacement)).from(uint64(from)))
}

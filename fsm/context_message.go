package fsm

import (
	"encoding/binary"
	"fmt"
)

// messageHeaderSize is a format byte and a time. The JSON follows as it is, so
// that a read copies it to the response without decoding anything.
const messageHeaderSize = 1 + 8

// Message is a stored message.
type Message struct {
	// Seq is 0 for a message that came from a compaction.
	Seq        uint64
	InsertedAt Millis
	// Body is a JSON object. It is valid only until the next message is read.
	Body []byte
}

func (t *txn) putMessage(k key, at Millis, body []byte) {
	op := t.batch.SetDeferred(len(k), messageHeaderSize+len(body))
	copy(op.Key, k)
	op.Value[0] = Format
	binary.BigEndian.PutUint64(op.Value[1:], uint64(at))
	copy(op.Value[messageHeaderSize:], body)
	t.fail(op.Finish())
}

// emitMessage decodes a message and hands it to each, whose error ends the view's reading.
func (r *reader) emitMessage(seq uint64, data []byte, each func(Message) error) {
	if r.fail(checkFormatByte("a message", data)); len(data) < messageHeaderSize {
		r.fail(fmt.Errorf("%w: a message is cut short", ErrCorrupt))
	}
	if r.err == nil {
		r.fail(each(Message{seq, Millis(binary.BigEndian.Uint64(data[1:])), data[messageHeaderSize:]}))
	}
}

// emitMessages reads the log from seq first to seq last.
func (r *reader) emitMessages(c *Context, first, last uint64, each func(Message) error) {
	seqs := span{c.key(tableMessage).number(first), c.key(tableMessage).number(last + 1)}
	for k, data := range r.scan(seqs, ascending) {
		r.emitMessage(k.lastNumber(), data, each)
	}
}

// Tail calls each, oldest first, with the last limit messages of a context's log
// that have a seq below before, leaving out the newest offset of those.
func (v *View) Tail(id string, before, offset, limit uint64, each func(Message) error) error {
	c, refusal := v.r.context(id)
	if end := min(c.LastSeq, max(before, 1)-1); refusal == nil && offset < end {
		last := end - offset
		v.r.emitMessages(&c, last-min(limit, last)+1, last, each)
	}
	return v.r.or(refusal)
}

// Messages calls each with the first limit messages of a context's log that follow a seq.
func (v *View) Messages(id string, after, limit uint64, each func(Message) error) error {
	c, refusal := v.r.context(id)
	if refusal == nil && after < c.LastSeq {
		v.r.emitMessages(&c, after+1, after+min(limit, c.LastSeq-after), each)
	}
	return v.r.or(refusal)
}

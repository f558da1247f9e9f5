package fsm

import (
	"encoding/binary"
	"fmt"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/base/dataformat"
)

const (
	// messageHeaderSize is a format byte, a byte that is 1 for a large message, and a
	// time. The JSON follows as it is, so that a read copies it to the response
	// without decoding anything.
	messageHeaderSize = 1 + 1 + 8
	// A larger message has its size in place of its JSON, which is stored in pieces.
	// Pebble would copy it whole, several times, in every flush and compaction.
	largestInline = 256 << 10
)

// Message is a stored message.
type Message struct {
	// Seq is 0 for a message that came from a compaction.
	Seq        uint64
	InsertedAt Millis
	// Body is a JSON object. It is valid only until the next message is read.
	Body []byte
}

// piecesOf returns the start of the keys of the pieces of a message, or of all the
// messages that k is the start of.
func piecesOf(k key) key {
	const serialEnd = 1 + 8
	pieces := append(tableMessagePiece.key(), k[1:serialEnd]...)
	return append(append(pieces, k[0]), k[serialEnd:]...)
}

func (t *txn) putMessage(k key, at Millis, body []byte) {
	var large byte
	if len(body) > largestInline {
		t.putPieces(piecesOf(k), body)
		large = 1
		body = binary.BigEndian.AppendUint32(nil, uint32(len(body)))
	}
	t.countWrite(k, messageHeaderSize+len(body))
	op := t.writes.SetDeferred(len(k), messageHeaderSize+len(body))
	copy(op.Key, k)
	op.Value[0], op.Value[1] = byte(t.format()), large
	binary.BigEndian.PutUint64(op.Value[2:], uint64(at))
	copy(op.Value[messageHeaderSize:], body)
	t.check(op.Finish())
}

// emitMessage decodes the message at k and hands it to each, whose error ends the view's reading.
func (r *reader) emitMessage(k key, data []byte, each func(Message) error) {
	r.check(checkFormatByte("a message", data))
	if len(data) < messageHeaderSize || data[1] != 0 && len(data) != messageHeaderSize+4 {
		r.check(fmt.Errorf("%w: a message is cut short", dataformat.ErrCorrupt))
		return
	}
	m := Message{InsertedAt: Millis(binary.BigEndian.Uint64(data[2:])), Body: data[messageHeaderSize:]}
	if table(k[0]) == tableMessage {
		m.Seq = k.lastNumber()
	}
	if data[1] != 0 {
		m.Body = r.joinPieces(piecesOf(k), int(binary.BigEndian.Uint32(m.Body)))
	}
	if r.err == nil {
		r.check(each(m))
	}
}

func (r *reader) joinPieces(prefix key, size int) []byte {
	whole := bulk.Buffer(min(size, maxAssembled))
	for _, piece := range r.scan(prefix.all(), ascending) {
		whole = append(whole, piece...)
	}
	if len(whole) != size {
		r.check(fmt.Errorf("%w: a piece of a message is missing", dataformat.ErrCorrupt))
	}
	return whole
}

// emitMessages reads the log from seq first to seq last.
func (r *reader) emitMessages(c *Context, first, last uint64, each func(Message) error) {
	seqs := span{c.key(tableMessage).number(first), c.key(tableMessage).number(last + 1)}
	for k, data := range r.scan(seqs, ascending) {
		r.emitMessage(k, data, each)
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
	return v.r.errOr(refusal)
}

// Messages calls each with the first limit messages of a context's log that follow a seq.
func (v *View) Messages(id string, after, limit uint64, each func(Message) error) error {
	c, refusal := v.r.context(id)
	if refusal == nil && after < c.LastSeq {
		v.r.emitMessages(&c, after+1, after+min(limit, c.LastSeq-after), each)
	}
	return v.r.errOr(refusal)
}

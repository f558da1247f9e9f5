package fsm

import (
	"cmp"
	"encoding/binary"
	"fmt"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/base/dataformat"
)

const (
	// messageHeaderSize is a format byte, flags and a time. The JSON follows as it is, so
	// that a read copies it to the response without decoding anything.
	messageHeaderSize = 1 + 1 + 8
	// A larger message has its size in place of its JSON, which is stored in pieces.
	// Pebble would copy it whole, several times, in every flush and compaction.
	largestInline = 256 << 10
)

const (
	flagLarge = 1 << iota
	// flagBare says that the message's tokens follow the header, as a varint.
	flagBare
	// flagArchived says that the number of a segment, as a varint, takes the place of the JSON.
	flagArchived
)

// Message is a stored message.
type Message struct {
	// Seq is 0 for a message that came from a compaction.
	Seq        uint64
	InsertedAt Millis
	// Body is a JSON object. It is valid only until the next message is read.
	Body []byte
	// IsBare says that Body is all the client's own. Tokens is set only then.
	IsBare bool
	Tokens uint64
	// IsAltered says that a window has changed the message, or made it.
	IsAltered bool
	// segment is the number of the one that has the body, or 0.
	segment uint64
}

// piecesOf returns the start of the keys of the pieces of a message, or of all the
// messages that k is the start of.
func piecesOf(k key) key {
	pieces := append(tableMessagePiece.key(), k[1:serialEnd]...)
	return append(append(pieces, k[0]), k[serialEnd:]...)
}

func (t *txn) putMessage(c *Context, k key, at Millis, m *NewMessage) {
	stored := Message{InsertedAt: at, Body: m.Body, IsBare: c.IsBare()}
	if stored.IsBare {
		stored.Tokens = m.Outline.Tokens
	}
	t.storeMessage(k, stored)
}

func (t *txn) newHeader(m Message) []byte {
	header := binary.BigEndian.AppendUint64(append(make([]byte, 0, 32), byte(t.format()), 0), uint64(m.InsertedAt))
	if m.IsBare {
		header[1] |= flagBare
		header = binary.AppendUvarint(header, m.Tokens)
	}
	return header
}

func (t *txn) storeMessage(k key, m Message) {
	header, body := t.newHeader(m), m.Body
	if len(body) > largestInline {
		t.putPieces(piecesOf(k), body)
		header[1] |= flagLarge
		body = binary.BigEndian.AppendUint32(nil, uint32(len(body)))
	}
	t.countWrite(k, len(header)+len(body))
	op := t.writes.SetDeferred(len(k), len(header)+len(body))
	copy(op.Key, k)
	copy(op.Value[copy(op.Value, header):], body)
	t.check(op.Finish())
}

// emitMessage decodes the message at k and hands it to each, whose error ends the view's reading.
func (r *reader) emitMessage(k key, data []byte, each func(Message) error) {
	m, isLarge := r.messageHeader(data)
	if table(k[0]) == tableMessage {
		m.Seq = k.lastNumber()
	}
	if isLarge {
		m.Body = r.joinPieces(piecesOf(k), int(binary.BigEndian.Uint32(m.Body)))
	} else if m.segment > 0 {
		m.Body = r.archivedBody(k, m.segment)
	}
	if r.err == nil {
		r.check(each(m))
	}
}

// messageHeader returns a message whose Body, if it is large, is only its size. A stub has none.
func (r *reader) messageHeader(data []byte) (m Message, isLarge bool) {
	r.check(checkFormatByte("a message", data))
	isWhole := len(data) >= messageHeaderSize
	if isWhole {
		m = Message{InsertedAt: Millis(binary.BigEndian.Uint64(data[2:])), IsBare: data[1]&flagBare != 0}
		in := fields{rest: data[messageHeaderSize:]}
		if m.IsBare {
			m.Tokens = in.number()
		}
		if data[1]&flagArchived != 0 {
			m.segment = in.number()
		}
		m.Body = in.rest
		isLarge = data[1]&flagLarge != 0
		isWhole = in.err == nil && (!isLarge || len(m.Body) == 4)
	}
	if !isWhole {
		r.check(fmt.Errorf("%w: a message is cut short", dataformat.ErrCorrupt))
	}
	return m, isLarge && isWhole
}

// emitStored reads the one message at k, which must exist.
func (r *reader) emitStored(k key, each func(Message) error) {
	if !r.peek(k, func(data []byte) { r.emitMessage(k, data, each) }) {
		r.missing(k)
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

func (c *Context) messagesIn(first, last uint64) span {
	return span{c.key(tableMessage).number(first), c.key(tableMessage).number(last + 1)}
}

// emitMessages reads the log from seq first to seq last.
func (r *reader) emitMessages(c *Context, first, last uint64, each func(Message) error) {
	if first > last {
		return
	}
	if last-first < 3 { // these are most often the newest, which a lookup finds much sooner than a scan
		for seq := first; seq <= last; seq++ {
			k := c.key(tableMessage).number(seq)
			r.peek(k, func(data []byte) { r.emitMessage(k, data, each) })
		}
		return
	}
	for k, data := range r.scan(c.messagesIn(first, last), ascending) {
		r.emitMessage(k, data, each)
	}
}

// Tail calls each, oldest first, with the last limit messages of a context's log
// that have a seq below before, leaving out the newest offset of those.
func (v *View) Tail(c Context, before, offset, limit uint64, each func(Message) error) error {
	end := min(c.LastSeq, max(before, 1)-1)
	if offset >= end || limit == 0 {
		return v.r.err
	}
	last := end - offset
	first := last - min(limit, last) + 1
	if c.Format != "" && v.r.hasAny(c.key(tableChange).all()) { // the log may have gaps
		first, last = 1, 0
		var passed uint64
		for k := range v.r.scan(c.key(tableMessage).before(end+1), descending) {
			passed++
			if passed > offset {
				first, last = k.lastNumber(), max(last, k.lastNumber())
			}
			if passed == offset+limit {
				break
			}
		}
	}
	v.r.preload(&c, [2]uint64{first, last})
	v.r.emitMessages(&c, first, last, each)
	return v.r.err
}

// Messages calls each with the first limit messages of a context's log that follow a seq.
func (v *View) Messages(c Context, after, limit uint64, each func(Message) error) error {
	if after >= c.LastSeq || limit == 0 {
		return v.r.err
	}
	v.r.preload(&c, [2]uint64{after + 1, after + min(limit, c.LastSeq)})
	for k, data := range v.r.scan(c.key(tableMessage).from(after+1), ascending) {
		v.r.emitMessage(k, data, each)
		limit--
		if limit == 0 {
			break
		}
	}
	return v.r.err
}

// Seqs returns the seqs of the first limit messages that come after a seq, in either order. An
// after of 0 starts at the log's end for that order.
func (v *View) Seqs(c Context, after uint64, limit int, isAscending bool) ([]uint64, error) {
	messages, dir := c.key(tableMessage).from(after+1), ascending
	if !isAscending {
		messages, dir = c.key(tableMessage).before(cmp.Or(after, c.LastSeq+1)), descending
	}
	var seqs []uint64
	for k := range v.r.scan(messages, dir) {
		seqs = append(seqs, k.lastNumber())
		if len(seqs) == limit {
			break
		}
	}
	return seqs, v.r.err
}

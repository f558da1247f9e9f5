package fsm

import (
	"encoding/binary"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// A segment has the bodies of some messages of one context, in chunks. Each of those messages
// is then a stub: its header, and the number of the segment. internal/archive/DESIGN.md tells
// how segments come and go.

// archiveSite has the chunks of segments. No request can name it.
const archiveSite = "/archive"

// Archived is what a context knows of its segments.
type Archived struct {
	// Changes counts the times that messages have left for a segment or come back.
	Changes uint64 `cbor:"1,keyasint,omitempty"`
	// Through is the highest seq that has ever been archived.
	Through uint64 `cbor:"2,keyasint,omitempty"`
	// MayHaveWindow has the next write ask for a Review, which brings the window back.
	MayHaveWindow bool `cbor:"3,keyasint,omitempty"`
	// HasAll says that nothing is left to archive before the next write.
	HasAll bool `cbor:"4,keyasint,omitempty"`
}

// Segment is the record of a segment.
type Segment struct {
	Chunks []manifest.Chunk `cbor:"1,keyasint"`
	// Size is that of its messages' bodies, and Runs has their seqs, as first and last.
	Size uint64      `cbor:"2,keyasint"`
	Runs [][2]uint64 `cbor:"3,keyasint"`
	// RetiredAt is set once no stub refers to it. Erases says that it has text which must go.
	RetiredAt Millis `cbor:"4,keyasint,omitempty"`
	Erases    bool   `cbor:"5,keyasint,omitempty"`
}

// Messages counts those that it was made with.
func (s *Segment) Messages() (count uint64) {
	for _, run := range s.Runs {
		count += run[1] - run[0] + 1
	}
	return count
}

// SegmentID names a segment by the serial of its context, and its own.
type SegmentID struct {
	_               struct{} `cbor:",toarray"`
	Context, Number uint64
}

func (id SegmentID) key() key { return tableSegment.key().number(id.Context).number(id.Number) }

// Stub is what stays of a message. The command has it so that applying need not read the message.
type Stub struct {
	_          struct{} `cbor:",toarray"`
	Seq        uint64
	InsertedAt Millis
	Tokens     uint64
	IsLarge    bool
}

// NewSegment is a segment that has been uploaded.
type NewSegment struct {
	ID string `cbor:"1,keyasint"`
	// These are the context's as it was read. IdleSince is its UpdatedAt if it was idle.
	Serial    uint64 `cbor:"2,keyasint"`
	Revisions uint64 `cbor:"3,keyasint,omitempty"`
	Changes   uint64 `cbor:"4,keyasint,omitempty"`
	IdleSince Millis `cbor:"5,keyasint,omitempty"`
	// Stubs is in order of seq.
	Stubs  []Stub           `cbor:"6,keyasint"`
	Size   uint64           `cbor:"7,keyasint"`
	Chunks []manifest.Chunk `cbor:"8,keyasint"`
	HasAll bool             `cbor:"9,keyasint,omitempty"`
}

// ArchiveMessages records segments, and puts stubs in the place of their messages. A segment
// whose context has changed since it was read is retired at once, and its messages stay.
type ArchiveMessages struct {
	Segments []NewSegment `cbor:"1,keyasint"`
	// Sweeps is as in RecordChunks.
	Sweeps uint64 `cbor:"2,keyasint,omitempty"`
}

func (ArchiveMessages) kind() kind { return kindArchiveMessages }

func (cmd ArchiveMessages) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	if cmd.Sweeps != t.Sweeps {
		return Done{}, swept
	}
	for i := range cmd.Segments {
		t.addSegment(&cmd.Segments[i])
	}
	return Done{}, nil
}

func (t *txn) addSegment(s *NewSegment) {
	id := SegmentID{Context: s.Serial, Number: t.nextSerial()}
	segment := Segment{Chunks: s.Chunks, Size: s.Size}
	for _, stub := range s.Stubs {
		segment.Runs = extendRuns(segment.Runs, stub.Seq)
	}
	for _, chunk := range s.Chunks {
		t.recordChunk(archiveSite, chunk)
		t.Totals.Archive.Bytes += chunk.Size
	}
	t.Totals.Archive.Segments++

	c, refusal := t.context(s.ID)
	if refusal != nil || !s.isCurrent(&c) {
		t.retire(id, segment, true)
		return
	}
	for _, stub := range s.Stubs {
		k := c.key(tableMessage).number(stub.Seq)
		if stub.IsLarge {
			t.deleteAll(piecesOf(k).all())
		}
		header := t.newHeader(Message{InsertedAt: stub.InsertedAt, IsBare: c.IsBare(), Tokens: stub.Tokens})
		header[1] |= flagArchived
		t.set(k, binary.AppendUvarint(header, id.Number))
		c.Archived.Through = max(c.Archived.Through, stub.Seq)
	}
	put(t, id.key(), segment)
	t.Totals.Archive.Messages += uint64(len(s.Stubs))
	t.Totals.Archive.Freed += s.Size
	c.Archived.MayHaveWindow = c.Archived.MayHaveWindow || s.IdleSince > 0
	c.Archived.HasAll = s.HasAll
	t.noteArchiveChange(s.ID, &c)
}

// isCurrent reports whether the segment still has the bytes that its messages have. Appends
// do no harm, unless it has the window, or the context is being converted.
func (s *NewSegment) isCurrent(c *Context) bool {
	return c.Serial == s.Serial && c.Revisions() == s.Revisions && c.Archived.Changes == s.Changes &&
		c.Converted == 0 && (s.IdleSince == 0 || s.IdleSince == c.UpdatedAt)
}

// noteArchiveChange saves a context, which counts as no write.
func (t *txn) noteArchiveChange(id string, c *Context) {
	c.Archived.Changes++
	putFrom(t, contextKey(id), c)
	t.contexts.forget(id)
}

// extendRuns adds a seq that is above all in runs.
func extendRuns(runs [][2]uint64, seq uint64) [][2]uint64 {
	if last := len(runs) - 1; last >= 0 && runs[last][1] == seq-1 {
		runs[last][1] = seq
		return runs
	}
	return append(runs, [2]uint64{seq, seq})
}

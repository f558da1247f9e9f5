package fsm

import (
	"encoding/binary"
	"slices"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// A segment has the bodies of some messages of one context, in chunks. Each of those messages
// is then a stub: its header, and the number of the segment. internal/archive/DESIGN.md tells
// how segments come and go.

// archiveSite has the chunks of segments. No request can name it.
const archiveSite = "/archive"

// Archived is what a context knows of its segments.
type Archived struct {
	// Changes rises when a segment is recorded, and when messages leave for one or come back.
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
	// Returned is the index of the entry with which its messages came back, unless their context is purged.
	Returned uint64 `cbor:"6,keyasint,omitempty"`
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

// RecordSegments makes segments known, as retired ones. ArchiveMessages then puts them to use.
// These are two entries because a recovery applies entries that were never committed, and the
// lost cluster may have swept what only such an entry names.
type RecordSegments struct {
	Segments []NewSegment `cbor:"1,keyasint"`
	// Sweeps is as in RecordChunks.
	Sweeps uint64 `cbor:"2,keyasint,omitempty"`
}

func (RecordSegments) kind() kind { return kindRecordSegments }

func (cmd RecordSegments) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	if cmd.Sweeps != t.Sweeps {
		return Done{}, swept
	}
	for _, s := range cmd.Segments {
		segment := Segment{Chunks: s.Chunks, Size: s.Size}
		for _, stub := range s.Stubs {
			segment.Runs = extendRuns(segment.Runs, stub.Seq)
		}
		for _, chunk := range s.Chunks {
			t.recordChunk(archiveSite, chunk)
			t.Totals.Archive.Bytes += chunk.Size
		}
		t.Totals.Archive.Segments++
		c, _ := t.context(s.ID)
		isIntact := c.Serial == s.Serial && c.Revisions() == s.Revisions
		t.retire(SegmentID{Context: s.Serial, Number: t.nextSerial()}, segment, !isIntact)
		if isIntact {
			t.noteArchiveChange(s.ID, &c)
		}
	}
	return Done{}, nil
}

// ArchiveMessages puts stubs in the place of the messages of segments that have just been
// recorded. It passes over one whose context has changed since it was read.
type ArchiveMessages struct {
	Segments []NewSegment `cbor:"1,keyasint"`
}

func (ArchiveMessages) kind() kind { return kindArchiveMessages }

func (cmd ArchiveMessages) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	for i := range cmd.Segments {
		s := &cmd.Segments[i]
		if c, _ := t.context(s.ID); s.isCurrent(&c) {
			t.useSegment(s, &c)
		}
	}
	return Done{}, nil
}

// isCurrent reports whether the segment still has the bytes that its messages have, and has been
// the only change to the archive. Appends do no harm, unless it has the window.
func (s *NewSegment) isCurrent(c *Context) bool {
	return c.Serial == s.Serial && c.Revisions() == s.Revisions && c.Archived.Changes == s.Changes+1 &&
		c.Converted == 0 && (s.IdleSince == 0 || s.IdleSince == c.UpdatedAt)
}

func (t *txn) useSegment(s *NewSegment, c *Context) {
	id := SegmentID{Context: c.Serial}
	var segment Segment
	for k, data := range t.scan(c.key(tableSegment).all(), descending) {
		id.Number, segment = k.lastNumber(), decode[Segment](&t.reader, data)
		break
	}
	if segment.RetiredAt == 0 || !slices.Equal(segment.Chunks, s.Chunks) { // it was dropped, or never recorded
		return
	}
	t.delete(segment.retiredKey(id))
	put(t, id.key(), Segment{Chunks: segment.Chunks, Size: segment.Size, Runs: segment.Runs})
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
	t.Totals.Archive.Messages += uint64(len(s.Stubs))
	t.Totals.Archive.Freed += s.Size
	c.Archived.MayHaveWindow = true
	c.Archived.HasAll = s.HasAll
	t.noteArchiveChange(s.ID, c)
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

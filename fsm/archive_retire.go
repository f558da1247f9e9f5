package fsm

import "slices"

// RetireSegment brings back the messages that still refer to a segment. It can then be dropped.
type RetireSegment struct {
	// ID is that of the context, unless it is purged.
	ID      string    `cbor:"1,keyasint,omitempty"`
	Segment SegmentID `cbor:"2,keyasint"`
	Bodies  []Body    `cbor:"3,keyasint,omitempty"`
}

// PlanRetirement returns the command that retires a segment. It loads that if anything is to come back.
func (v *View) PlanRetirement(contextID string, id SegmentID) (RetireSegment, error) {
	cmd := RetireSegment{ID: contextID, Segment: id}
	segment, _ := get[Segment](&v.r, id.key())
	for _, stub := range v.r.stubsOf(id, &segment) {
		k := tableMessage.key().number(id.Context).number(stub.Seq)
		cmd.Bodies = append(cmd.Bodies, Body{Seq: stub.Seq, Text: v.r.archivedBody(k, id.Number)})
	}
	return cmd, v.r.err
}

func (RetireSegment) kind() kind { return kindRetireSegment }

func (cmd RetireSegment) size() int {
	const aroundBody = 16
	size := len(cmd.ID)
	for _, body := range cmd.Bodies {
		size += aroundBody + len(body.Text)
	}
	return size
}

func (cmd RetireSegment) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	segment, found := get[Segment](&t.reader, cmd.Segment.key())
	stubs := t.stubsOf(cmd.Segment, &segment)
	bodies := make(Bodies, len(cmd.Bodies))
	for _, body := range cmd.Bodies {
		bodies[body.Seq] = body.Text
	}
	if slices.ContainsFunc(stubs, func(m Message) bool { return len(bodies[m.Seq]) == 0 }) {
		return Done{}, refuse(Conflict, "the segment has the only copy of a message")
	}
	for _, m := range stubs {
		m.Body = bodies[m.Seq]
		t.storeMessage(tableMessage.key().number(cmd.Segment.Context).number(m.Seq), m)
	}
	if len(stubs) < len(cmd.Bodies) { // this entry has text that was deleted while it was on its way
		t.eraseDeleted(cmd.Segment.Context)
	}
	c, _ := t.context(cmd.ID)
	switch {
	case !found:
		return Done{}, nil
	case c.Serial != cmd.Segment.Context:
		segment.Returned = 0
	case len(stubs) > 0:
		segment.Returned = t.Applied
		c.Archived.HasAll = false
		t.noteArchiveChange(cmd.ID, &c)
	}
	if segment.RetiredAt == 0 {
		t.Totals.Archive.Messages -= segment.Messages()
	} else {
		t.delete(segment.retiredKey(cmd.Segment))
	}
	t.retire(cmd.Segment, segment, uint64(len(stubs)) < segment.Messages())
	return Done{}, nil
}

func (t *txn) retire(id SegmentID, segment Segment, erases bool) {
	segment.RetiredAt = max(t.Now, 1)
	segment.Erases = erases
	put(t, id.key(), segment)
	put(t, segment.retiredKey(id), id.Context)
}

func retiredQueue(erases bool) key {
	if erases {
		return append(tableRetired.key(), 1)
	}
	return append(tableRetired.key(), 0)
}

func (s *Segment) retiredKey(id SegmentID) key {
	return retiredQueue(s.Erases).number(uint64(s.RetiredAt)).number(id.Number)
}

// RetiredSegment is a segment that waits to be dropped.
type RetiredSegment struct {
	ID SegmentID
	At Millis
	// Returned is as in Segment.
	Returned uint64
	Chunks   []StoredChunk
}

// RetiredSegments calls each, until it returns false, with those that do or do not erase and have
// been retired for some time. One from well after now has its time from a wrong clock, and counts as such.
func (v *View) RetiredSegments(erases bool, now, age Millis, each func(RetiredSegment) bool) error {
	const hour = 60 * 60 * 1000
	for _, times := range [...]span{retiredQueue(erases).before(uint64(max(now-age, 0)) + 1), retiredQueue(erases).from(uint64(now + hour))} {
		for k, data := range v.r.scan(times, ascending) {
			id := SegmentID{Context: decode[uint64](&v.r, data), Number: k.lastNumber()}
			segment := mustGet[Segment](&v.r, id.key())
			retired := RetiredSegment{ID: id, At: segment.RetiredAt, Returned: segment.Returned}
			for _, chunk := range segment.Chunks {
				sweep, _ := v.r.stored(chunk.Hash)
				retired.Chunks = append(retired.Chunks, StoredChunk{chunk, sweep})
			}
			if v.r.err != nil || !each(retired) {
				return v.r.err
			}
		}
	}
	return v.r.err
}

// DropSegments forgets those of some segments that are retired. Their bytes can then be deleted.
type DropSegments struct {
	Segments []SegmentID `cbor:"1,keyasint"`
}

func (DropSegments) kind() kind { return kindDropSegments }

func (cmd DropSegments) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	if refusal := t.checkHolds(); refusal != nil {
		return Done{}, refusal
	}
	for _, id := range cmd.Segments {
		segment, _ := get[Segment](&t.reader, id.key())
		if segment.RetiredAt == 0 {
			continue
		}
		t.delete(id.key())
		t.delete(segment.retiredKey(id))
		t.Totals.Archive.Segments--
		for _, chunk := range segment.Chunks {
			if record, found := get[chunkRecord](&t.reader, chunkKey(tableChunk, archiveSite, chunk.Hash)); found {
				t.forgetChunk(SiteChunk{Site: archiveSite, Hash: chunk.Hash}, record)
			}
			t.Totals.Archive.Bytes -= chunk.Size
		}
	}
	return Done{}, nil
}

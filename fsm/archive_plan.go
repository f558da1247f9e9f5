package fsm

import (
	"bytes"
	"cmp"
	"slices"
)

const (
	// A segment takes history until it has historyBytes, and then the window, so that one
	// request reads that, until it has segmentBytes.
	historyBytes = 1 << 20
	segmentBytes = 5 << 20
	// bytesPerStub bounds the number of small messages in a segment.
	bytesPerStub = 256
)

// Body is the JSON of a message of the log.
type Body struct {
	_    struct{} `cbor:",toarray"`
	Seq  uint64
	Text []byte
}

// SegmentPlan is a NewSegment without its chunks, and what is to go into them.
type SegmentPlan struct {
	NewSegment
	Bodies []Body
	// HasMore says that the context's next plan may begin after the seq Passed.
	HasMore bool
	Passed  uint64
}

// Weight is the plan's size, with an allowance for each message.
func (p *SegmentPlan) Weight() int { return int(p.Size) + bytesPerStub*len(p.Stubs) }

// PlanSegment returns the next messages after a seq that are to be archived, which may be none.
// Those are all of a context that has not been written after cutoff. Of another, they are those
// up to cutoff that a read of its window would not return.
func (v *View) PlanSegment(id string, c Context, cutoff Millis, after uint64) (SegmentPlan, error) {
	p := SegmentPlan{NewSegment: NewSegment{ID: id, Serial: c.Serial, Revisions: c.Revisions(), Changes: c.Archived.Changes}, Passed: after}
	if c.Archived.HasAll || c.Converted > 0 {
		return p, nil
	}
	isIdle := c.UpdatedAt <= cutoff
	var window []uint64
	for k, data := range v.r.scan(c.key(tableMessage).from(after+1), ascending) {
		m, _ := v.r.messageHeader(data)
		if m.segment > 0 {
			continue
		}
		if !isIdle && m.InsertedAt > cutoff {
			break
		}
		if window == nil {
			window = v.windowSeqs(id)
		}
		if _, found := slices.BinarySearch(window, k.lastNumber()); found {
			continue
		}
		if !p.add(&v.r, k, data, historyBytes) {
			return p, v.r.err
		}
		p.Passed = k.lastNumber()
	}
	if isIdle {
		p.IdleSince = c.UpdatedAt
		if window == nil {
			window = v.windowSeqs(id)
		}
		p.HasAll = p.addWindow(&v.r, &c, window)
		slices.SortFunc(p.Stubs, func(a, b Stub) int { return cmp.Compare(a.Seq, b.Seq) })
	}
	return p, v.r.err
}

// addWindow reports whether there was room for all of it.
func (p *SegmentPlan) addWindow(r *reader, c *Context, window []uint64) bool {
	for _, run := range runsOf(window) {
		for k, data := range r.scan(c.messagesIn(run[0], run[1]), ascending) {
			if !p.add(r, k, data, segmentBytes) {
				return false
			}
		}
	}
	return true
}

// add takes a message unless it is archived, and reports whether there was room.
func (p *SegmentPlan) add(r *reader, k key, data []byte, limit int) bool {
	m, isLarge := r.messageHeader(data)
	if m.segment > 0 {
		return true
	}
	p.HasMore = p.Weight() >= limit
	if p.HasMore {
		return false
	}
	r.emitMessage(k, data, func(m Message) error {
		if !isLarge { // which has a buffer of its own
			m.Body = bytes.Clone(m.Body)
		}
		p.Stubs = append(p.Stubs, Stub{Seq: m.Seq, InsertedAt: m.InsertedAt, Tokens: m.Tokens, IsLarge: isLarge})
		p.Bodies = append(p.Bodies, Body{Seq: m.Seq, Text: m.Body})
		p.Size += uint64(len(m.Body))
		return nil
	})
	return true
}

// windowSeqs returns, in order and never as nil, the seqs whose bodies a read of a window needs.
func (v *View) windowSeqs(id string) []uint64 {
	w, _ := v.Window(id, 0, nil) // the caller has the context, and the reader keeps any other error
	return w.seqsUpTo(w.Context.LastSeq)
}

func (w *Window) seqsUpTo(last uint64) []uint64 {
	seqs := []uint64{}
	add := func(seq uint64) {
		if seq > 0 && seq <= last {
			seqs = append(seqs, seq)
		}
	}
	for _, place := range w.places {
		add(place.Seq)
	}
	for i := range w.items {
		add(w.items[i].Pos.Seq())
	}
	slices.Sort(seqs)
	return slices.Compact(seqs)
}

package fsm

import (
	"math"
	"slices"
)

// Review asks the leader to look at a context's segments. The state cannot do what they need,
// since applying never touches the bucket.
type Review struct {
	// ID is empty once the context is purged.
	ID     string `cbor:"1,keyasint,omitempty"`
	Serial uint64 `cbor:"2,keyasint"`
	// Erases says that messages have been replaced or deleted.
	Erases bool `cbor:"3,keyasint,omitempty"`
	// Number tells this request from an earlier one that it has absorbed, and Since is when the first was made.
	Number uint64 `cbor:"4,keyasint"`
	Since  Millis `cbor:"5,keyasint"`
}

func reviewKey(serial uint64) key { return tableReview.key().number(serial) }

func (t *txn) requestReview(id string, c *Context, erases bool) {
	if c.Archived.Changes == 0 {
		return
	}
	review, found := get[Review](&t.reader, reviewKey(c.Serial))
	if !found {
		review = Review{Serial: c.Serial, Since: t.Now}
	}
	review.ID = id
	review.Erases = review.Erases || erases
	review.Number = t.nextSerial()
	put(t, reviewKey(c.Serial), review)
}

// noteWrite brings back the window of a context that was idle.
func (t *txn) noteWrite(id string, c *Context) {
	if c.Archived.MayHaveWindow {
		t.requestReview(id, c, false)
	}
	c.Archived.MayHaveWindow = false
	c.Archived.HasAll = false
}

// noteWindowChange is for a write that may bring older messages into the window.
func (c *Context) noteWindowChange() { c.Archived.MayHaveWindow = c.Archived.Changes > 0 }

// Reviews returns up to limit reviews of the contexts after a serial.
func (v *View) Reviews(after uint64, limit int) ([]Review, error) {
	reviews := records[Review](&v.r, tableReview.key().from(after+1), ascending)
	return paginate(reviews, limit, func(r Review) uint64 { return r.Serial }).Items, v.r.err
}

// SegmentsToRetire returns what a review asks for: the segments that have the window, and those
// that have, or may have, text which is to be erased.
func (v *View) SegmentsToRetire(review Review) (ids []SegmentID, err error) {
	var numbers []uint64
	c, _ := v.r.context(review.ID)
	isPurged := c.Serial != review.Serial
	if !isPurged {
		numbers, _ = v.r.segmentsOf(&c, runsOf(v.windowSeqs(review.ID)), math.MaxUint64)
	}
	if review.Erases {
		for k, data := range v.r.scan(tableSegment.key().number(review.Serial).all(), ascending) {
			id, segment := SegmentID{Context: review.Serial, Number: k.lastNumber()}, decode[Segment](&v.r, data)
			if isPurged && segment.Returned > 0 || !segment.Erases && uint64(len(v.r.stubsOf(id, &segment))) < segment.Messages() {
				numbers = append(numbers, id.Number)
			}
		}
	}
	slices.Sort(numbers)
	for _, number := range slices.Compact(numbers) {
		ids = append(ids, SegmentID{Context: review.Serial, Number: number})
	}
	return ids, v.r.err
}

// stubsOf returns the messages that still refer to a segment, without their bodies.
func (r *reader) stubsOf(id SegmentID, segment *Segment) (stubs []Message) {
	c := Context{Serial: id.Context}
	for _, run := range segment.Runs {
		for k, data := range r.scan(c.messagesIn(run[0], run[1]), ascending) {
			if m, _ := r.messageHeader(data); m.segment == id.Number {
				m.Seq = k.lastNumber()
				m.Body = nil
				stubs = append(stubs, m)
			}
		}
	}
	return stubs
}

// FinishReview ends a review, unless another has been asked for since.
type FinishReview struct {
	Serial uint64 `cbor:"1,keyasint"`
	Number uint64 `cbor:"2,keyasint"`
}

func (FinishReview) kind() kind { return kindFinishReview }

func (cmd FinishReview) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	if review, _ := get[Review](&t.reader, reviewKey(cmd.Serial)); review.Number == cmd.Number {
		t.delete(reviewKey(cmd.Serial))
	}
	return Done{}, nil
}

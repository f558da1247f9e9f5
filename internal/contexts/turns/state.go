package turns

import (
	"cmp"
	"slices"

	"github.com/rookery-store/rookery/internal/contexts/window"
)

// Cursors say which entries are in the stored window, which is these in order:
//
//	head      Start up to HeadEnd, and the instructions in the message at Carry
//	summary   Summary up to Body
//	task      the message at Task
//	the rest  From onward
//
// A cursor that is not in use is 0. The JSON names are those of an export.
type Cursors struct {
	Start   Pos `cbor:"1,keyasint,omitempty" json:"start,omitzero"`
	HeadEnd Pos `cbor:"2,keyasint,omitempty" json:"head_end,omitzero"`
	Carry   Pos `cbor:"3,keyasint,omitempty" json:"carry,omitzero"`
	Summary Pos `cbor:"4,keyasint,omitempty" json:"summary,omitzero"`
	// Body is where the rest began before any cut. It is 0 while the head may still grow.
	Body Pos `cbor:"5,keyasint,omitempty" json:"body,omitzero"`
	// Task is the user message of the turn that From is in the middle of.
	Task Pos `cbor:"6,keyasint,omitempty" json:"task,omitzero"`
	From Pos `cbor:"7,keyasint,omitempty" json:"from,omitzero"`
	// Results before ClearTo have a placeholder, and so have those among its first ClearParts parts.
	ClearTo    Pos `cbor:"8,keyasint,omitempty" json:"clear_to,omitzero"`
	ClearParts int `cbor:"9,keyasint,omitempty" json:"clear_parts,omitzero"`
	// SkipTo is where the messages end that skip_parts has run on.
	SkipTo Pos `cbor:"10,keyasint,omitempty" json:"skip_to,omitzero"`
	// HeadCut says that a cut took the head, as it may without keep_system.
	HeadCut bool `cbor:"11,keyasint,omitempty" json:"head_cut,omitzero"`
}

// AreInOrder reports whether the cursors could be those of a context with a last seq.
func (c Cursors) AreInOrder(lastSeq uint64) bool {
	inOrder := slices.DeleteFunc([]Pos{c.Start, c.HeadEnd, c.Summary, c.Body, c.Task, c.From}, func(p Pos) bool { return p == 0 })
	isWhole := c.Body > 0 && c.From > c.Task || c == Cursors{Start: c.Start, HeadEnd: c.HeadEnd}
	isCarryPlaced := c.Carry == 0 || max(c.Start, c.HeadEnd) <= c.Carry && c.Carry <= cmp.Or(c.Summary, c.Body)
	return isWhole && isCarryPlaced && slices.IsSorted(inOrder) && max(c.Start, c.HeadEnd, c.Carry, c.From, c.ClearTo, c.SkipTo) <= At(lastSeq+1)
}

// State is the stored window of a context. The zero State is an empty one.
type State struct {
	Cursors Cursors `cbor:"1,keyasint"`
	// HasRepeats says that some message has taken the place of another.
	HasRepeats bool `cbor:"2,keyasint,omitempty"`

	// The rest follows from the cursors and the entries; see Recount.

	Count  uint64 `cbor:"3,keyasint,omitempty"`
	Tokens uint64 `cbor:"4,keyasint,omitempty"`
	// Fixed counts the messages of the head and the summary, which no limit applies to.
	Fixed      uint64 `cbor:"5,keyasint,omitempty"`
	HeadTokens uint64 `cbor:"6,keyasint,omitempty"`
	// Results counts those that could still get a placeholder.
	Results uint64 `cbor:"7,keyasint,omitempty"`
	// Turn is the newest user message, and Seen the newest that is no tool's. The model has
	// not read the results after that.
	Turn Pos `cbor:"8,keyasint,omitempty"`
	Seen Pos `cbor:"9,keyasint,omitempty"`
	// InTurn counts the messages from Turn on, under the strategy summarize.
	InTurn uint64 `cbor:"11,keyasint,omitempty"`
	// RetryAt is the Count before which a cut that found nothing to drop is not tried again.
	RetryAt uint64 `cbor:"10,keyasint,omitempty"`
}

func (s *State) inHead(place Pos) bool { return s.Cursors.Start <= place && place < s.Cursors.HeadEnd }

func (s *State) inSummary(place Pos) bool {
	return 0 < s.Cursors.Summary && s.Cursors.Summary <= place && place < s.Cursors.Body
}

// afterHead returns the first position after the head that no compaction covers.
func (s *State) afterHead() Pos {
	if s.Cursors.Summary > 0 {
		return s.Cursors.Summary
	}
	return max(s.Cursors.Start, s.Cursors.HeadEnd)
}

// spans reports whether a place is among those of the stored window.
func (s *State) spans(place Pos) bool {
	if s.inHead(place) {
		return !s.Cursors.HeadCut
	}
	return s.inSummary(place) || place == s.Cursors.Task || 0 < s.Cursors.From && s.Cursors.From <= place
}

// Holds reports whether a message is in the stored window.
func (s *State) Holds(r Reader, e Entry, p window.Policy) bool {
	if !s.spans(e.Place()) || s.weigh(&e, p).count == 0 {
		return false
	}
	if s.HasRepeats {
		occupant, _ := s.at(r, e.Place())
		return occupant.Pos == e.Pos
	}
	return true
}

// Add takes in a new entry, which the caller then stores. After the messages of a compaction, call Recount.
func (s *State) Add(r Reader, e Entry, p window.Policy) {
	if e.Replaces == 0 {
		s.extend(&e)
		s.count(&e, p)
		return
	}
	s.HasRepeats = true
	if s.spans(e.Replaces) {
		if old, found := s.at(r, e.Replaces); found {
			s.discount(&old, p)
		}
		s.count(&e, p)
	}
}

// extend lets the head and the summary grow by the newest entry, if it belongs to them. The
// summary of a replacement is its first turn, without tool calls, or else all of it up to a
// provider's compaction.
func (s *State) extend(e *Entry) {
	c := &s.Cursors
	fromCompaction := e.Pos.Seq() == 0
	first := c.Body == 0
	switch {
	case first && (e.Role == System || e.Role == Removed):
		c.HeadEnd = e.Pos + 1
		return
	case first:
		c.Body = e.Pos
		c.From = e.Pos
		if e.has(Instructions) {
			c.Carry = e.Pos
			s.countCarried(e)
		}
	}
	inFirstTurn := first || c.Summary > 0 && c.Body == e.Pos && e.Role != User
	belongs := fromCompaction && inFirstTurn || e.has(Compaction) && (first || fromCompaction)
	if !belongs || e.has(Call) || e.Role == Tool {
		return
	}
	if c.Summary == 0 {
		c.Summary = c.Body
	}
	c.Body = e.Pos + 1
	c.From = c.Body
}

// Recount works out the totals afresh, after the entries, the cursors or the policy have
// changed. It reads the stored window once, and holds one entry at a time.
func (s *State) Recount(r Reader, p window.Policy) {
	*s = State{Cursors: s.Cursors, HasRepeats: s.HasRepeats}
	c := &s.Cursors
	c.HeadCut = c.HeadCut && !p.KeepSystem
	if c.Body == 0 {
		c.HeadEnd = 0
		for e := range s.places(r, r.Ascend(c.Start, End)) {
			e.Pos = e.Place()
			s.extend(&e)
			s.count(&e, p)
		}
		return
	}
	s.findTask(r, p)
	for e := range s.head(r) {
		s.count(&e, p)
	}
	if carried, found := s.at(r, c.Carry); found {
		s.countCarried(&carried)
	}
	for e := range s.summary(r) {
		s.count(&e, p)
	}
	if task, found := s.at(r, c.Task); found {
		s.count(&task, p)
	}
	for e := range s.places(r, r.Ascend(c.From, End)) {
		s.count(&e, p)
	}
}

// findTask sets Task to the user message that the rest has to open on, or to its tombstone.
func (s *State) findTask(r Reader, p window.Policy) {
	c := &s.Cursors
	task, found := s.at(r, c.Task)
	if found && task.Role == User && !p.ByCount {
		return
	}
	c.Task = 0
	for e := range s.places(r, r.Ascend(c.From, End)) {
		if e.Trace() == OfUser {
			return
		} else if e.Role != Removed {
			break
		}
	}
	for e := range s.places(r, r.Descend(c.Body, c.From)) {
		if e.Trace() == OfUser && !p.ByCount {
			c.Task = e.Place()
			return
		}
	}
}

package turns

import "iter"

// Pos orders entries. A message of the log is at its seq, shifted left. The messages of a
// compaction take the positions between the last seq that it covers and the next.
type Pos uint64

const posShift = 20

// MaxSummary is how many messages fit between two seqs.
const MaxSummary = 1<<posShift - 1

// At returns the position of a message of the log.
func At(seq uint64) Pos { return Pos(seq << posShift) }

// Seq returns the seq of the message at p, or 0 if that came from a compaction.
func (p Pos) Seq() uint64 {
	if p&MaxSummary != 0 {
		return 0
	}
	return p.LastSeq()
}

// LastSeq returns the last seq at or before p.
func (p Pos) LastSeq() uint64 { return uint64(p >> posShift) }

// Entry is the outline of a stored message.
type Entry struct {
	Outline
	Pos Pos
	// Replaces is the position of the earlier message whose place this one takes, or 0.
	Replaces Pos
}

// Place returns where in the window the message stands.
func (e *Entry) Place() Pos {
	if e.Replaces > 0 {
		return e.Replaces
	}
	return e.Pos
}

// Reader reads the entries of one context.
type Reader interface {
	Get(Pos) (Entry, bool)
	// Ascend yields the entries from one position up to, and not including, another.
	Ascend(from, to Pos) iter.Seq[Entry]
	// Descend yields the same entries, newest first.
	Descend(from, to Pos) iter.Seq[Entry]
	// WithID yields the entries that have an ID, newest first.
	WithID(id uint64) iter.Seq[Entry]
}

// End is after every position.
const End = ^Pos(0)

// places yields, for each place among some entries, the message that has it now.
func (s *State) places(r Reader, entries iter.Seq[Entry]) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		for e := range entries {
			if e.Replaces == 0 && !yield(s.occupant(r, e)) {
				return
			}
		}
	}
}

// at returns the message that has a place. For place 0 there is none.
func (s *State) at(r Reader, place Pos) (Entry, bool) {
	if place == 0 {
		return Entry{}, false
	}
	e, found := r.Get(place)
	e = s.occupant(r, e)
	return e, found && e.Role != Removed
}

func (s *State) occupant(r Reader, first Entry) Entry {
	if s.HasRepeats && first.ID != 0 {
		for later := range r.WithID(first.ID) {
			if later.Replaces == first.Pos && later.Role != Removed {
				return later
			}
		}
	}
	return first
}

// PlaceOf returns the place that a new message with an ID takes, or 0 if it goes at the end.
// A place that a policy has cut still counts, and one that a compaction covers does not.
func (s *State) PlaceOf(r Reader, id uint64) Pos {
	if id == 0 {
		return 0
	}
	for e := range r.WithID(id) {
		if place := e.Place(); e.Role != Removed && (s.inHead(place) || place >= s.afterHead()) {
			return place
		}
	}
	return 0
}

package turns

import "github.com/rookery-store/rookery/internal/contexts/window"

// Trace is what is remembered of a deleted message. The values are those of an export.
type Trace string

// The traces.
const (
	OfMessage   Trace = "message"
	OfUser      Trace = "user"
	OfReasoning Trace = "reasoning"
)

// Trace returns the trace that a message would leave, or that a tombstone holds.
func (o *Outline) Trace() Trace {
	switch {
	case o.Role == User, o.Role == Removed && o.has(Content):
		return OfUser
	case o.IsReasoning(), o.Role == Removed && o.has(Reasoning):
		return OfReasoning
	}
	return OfMessage
}

// Tombstone returns what stays of the outline of a deleted message.
func Tombstone(id uint64, trace Trace) Outline {
	o := Outline{Role: Removed, ID: id}
	switch trace {
	case OfUser:
		o.Parts = []Part{{Kind: Content}}
	case OfReasoning:
		o.Parts = []Part{{Kind: Reasoning}}
	}
	return o
}

// Versions returns the entries that have or had the place of one, newest first.
func (s *State) Versions(r Reader, of Entry) (versions []Entry) {
	if !s.HasRepeats || of.ID == 0 {
		return []Entry{of}
	}
	for e := range r.WithID(of.ID) {
		if e.Place() == of.Place() {
			versions = append(versions, e)
		}
	}
	return versions
}

// ReopenHead lets the head grow again, if the only message after it has been deleted.
func (s *State) ReopenHead(r Reader) {
	if s.Cursors.Body == 0 || s.Cursors.Summary > 0 {
		return
	}
	for e := range r.Ascend(s.Cursors.Body, End) {
		if e.Role != Removed {
			return
		}
	}
	s.Cursors = Cursors{Start: s.Cursors.Start}
}

// DiscardSummary undoes every cut. The caller may then Summarize, and must Recount.
func (s *State) DiscardSummary(keepHead bool) {
	c := s.Cursors
	s.Cursors = Cursors{Start: c.Start}
	if keepHead {
		s.Cursors.HeadEnd = c.HeadEnd
		s.Cursors.Carry = c.Carry
	}
}

// Rewind fits the window to a log whose entries after a seq have been deleted. What a policy
// cut comes back where the window would otherwise have less than that policy leaves.
func (s *State) Rewind(r Reader, p window.Policy, to uint64) {
	c := &s.Cursors
	end := At(to + 1)
	keepsCount := p.Strategy == window.LastN || p.Strategy == window.SkipParts
	switch {
	case c.Body == 0 || s.firstOfBody() >= end:
		*c = Cursors{Start: c.Start}
	case c.From >= end || keepsCount:
		*c = Cursors{Start: c.Start, HeadEnd: c.HeadEnd, Carry: c.Carry, Summary: c.Summary, Body: c.Body, From: c.Body}
	}
	s.Recount(r, p)
	if c.ClearTo >= end || c.ClearTo > 0 && s.Results < p.KeepResults || c.SkipTo > s.Turn {
		c.ClearTo = 0
		c.ClearParts = 0
		c.SkipTo = min(c.SkipTo, s.Turn)
		s.Recount(r, p)
		if p.Strategy == window.Trim {
			s.clearResults(r, p)
		}
	}
	s.Enforce(r, p, &Outline{Role: User})
}

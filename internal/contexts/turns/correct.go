package turns

import "github.com/rookery-store/rookery/internal/contexts/window"

// Tombstone returns what stays of the outline of a deleted message: that there was one, and
// whether it was reasoning.
func Tombstone(id uint64, wasReasoning bool) Outline {
	o := Outline{Role: Removed, ID: id}
	if wasReasoning {
		o.Parts = []Part{{Kind: Reasoning}}
	}
	return o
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

package turns

import "github.com/rookery-store/rookery/internal/contexts/window"

const (
	// openCallRounds is how many places to cut at are passed over for the sake of a call
	// without a result. After those it is taken never to get one.
	openCallRounds = 16
	// partsPerAppend is how much of a fruitless cut's reading each later append pays for.
	partsPerAppend = 64
)

// Enforce runs the policy, if it is due, after an append. It reads the entries that it
// clears, skips or drops, and writes none.
func (s *State) Enforce(r Reader, p window.Policy, newest *Outline) {
	if newest.Role != User && s.Count < s.RetryAt || !p.Always && !p.Exceeds(s.Tokens) || s.Cursors.Body == 0 {
		return
	}
	withinLimit := func() bool {
		if p.KeepSystem {
			return s.Count-s.Fixed <= p.Limit
		}
		return s.Count <= p.Limit
	}
	switch p.Strategy {
	case window.Trim:
		s.clearResults(r, p)
		s.dropOldest(r, p, func() bool { return p.OnTarget(s.Tokens) })
	case window.SkipParts:
		s.skipFinished(r, p)
		s.dropOldest(r, p, withinLimit)
	case window.LastN:
		s.dropOldest(r, p, withinLimit)
	}
}

// clearResults gives placeholders to all results but the newest, and those that the model has not read.
func (s *State) clearResults(r Reader, p window.Policy) {
	if s.Results <= p.KeepResults {
		return
	}
	for e := range s.places(r, r.Ascend(max(s.Cursors.ClearTo, s.Cursors.From), s.Seen+1)) {
		excess := s.Results - p.KeepResults
		parts := 0
		for ; parts < len(e.Parts) && excess > 0; parts++ {
			if e.Parts[parts].Shrinks && !s.isCleared(&e, parts) {
				excess--
			}
		}
		s.discount(&e, p)
		s.Cursors.ClearTo = e.Place()
		s.Cursors.ClearParts = parts
		s.count(&e, p)
		if s.Results <= p.KeepResults {
			return
		}
	}
}

// skipFinished has skip_parts take in the turns before the one in progress.
func (s *State) skipFinished(r Reader, p window.Policy) {
	from := max(s.Cursors.SkipTo, s.Cursors.From)
	if from >= s.Turn {
		return
	}
	skip := func(e Entry) {
		s.discount(&e, p)
		s.Cursors.SkipTo = e.Place() + 1
		s.count(&e, p)
	}
	if task, found := s.at(r, s.Cursors.Task); found && task.Place() >= s.Cursors.SkipTo {
		skip(task)
	}
	for e := range s.places(r, r.Ascend(from, s.Turn)) {
		skip(e)
	}
	s.Cursors.SkipTo = s.Turn
}

// dropOldest moves From to the first place where the window fits, or else as far as it may.
// That is over whole turns, and then over the rounds of the turn in progress.
func (s *State) dropOldest(r Reader, p window.Policy, fits func() bool) {
	s.RetryAt = 0
	if !p.KeepSystem && !s.Cursors.HeadCut && s.Cursors.HeadEnd > 0 && !fits() {
		s.Cursors.HeadCut = true
		s.Recount(r, p)
	}
	if fits() {
		return
	}

	// next is the state if the cut were made at the entry in hand.
	next := *s
	if task, found := s.at(r, s.Cursors.Task); found && task.Place() != s.Turn {
		next.discount(&task, p)
		next.Cursors.Task = 0
	}
	var walk cutFinder
	var read uint64
	for e := range s.places(r, r.Ascend(s.Cursors.From, End)) {
		place := e.Place()
		read += 1 + uint64(len(e.Parts))
		if walk.mayCutBefore(&e) && (e.Role == User || place > s.Turn || p.ByCount) {
			next.Cursors.From = place
			if e.Role == User {
				next.Cursors.Task = 0
			}
			*s = next
			read = 0
			if fits() {
				return
			}
		}
		hasTask := s.Turn > 0 && next.Cursors.Task == s.Turn
		if !p.ByCount && (place == s.Turn || e.Role == Removed && e.Trace() == OfUser && !hasTask) {
			next.Cursors.Task = place
		} else {
			next.discount(&e, p)
		}
	}
	s.RetryAt = s.Count + read/partsPerAppend
}

// cutFinder is shown messages in order. It counts calls and results without matching them;
// a read mends a pair that is cut all the same.
type cutFinder struct {
	before       Outline
	begun        bool
	open, passed int
}

func (f *cutFinder) mayCutBefore(e *Entry) bool {
	if e.Role == Removed {
		return false
	}
	may := f.begun && (e.Role == User || !e.continues(&f.before))
	if may && f.open > 0 && e.Role != User && f.passed < openCallRounds {
		may = false
		f.passed++
	}
	if may {
		f.open = 0
		f.passed = 0
	}
	for _, part := range e.Parts {
		if part.Kind == Call || part.Kind == SideCall {
			f.open++
		} else if part.Kind == Result && f.open > 0 {
			f.open--
		}
	}
	f.before = e.Outline
	f.begun = true
	return may
}

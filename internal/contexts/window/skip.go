package window

import (
	"maps"
	"slices"
	"strings"
)

// skipStep is how many new entries skipParts looks at in one call, in a Limited store.
// An entry counts once more for each call that it answers.
const skipStep = 1024

// candidate is an entry that skip_parts may drop. It is held without its Types.
type candidate struct {
	Entry
	matches bool
}

// skipParts drops matching entries of finished turns, and with a call the
// results that answer it. A call that the turn in progress answers stays for now.
func (s *State) skipParts(store Store, p Policy) {
	finished := s.nextCandidates(store, p)

	// An entry may go only if all the entries that answer it may go too.
	free := map[uint64]int{}
	held := map[uint64]bool{}
	for _, e := range slices.Backward(finished) {
		if e.Answers > free[e.Pos] {
			held[e.Pos], s.SkipFrom = true, e.Pos
			continue
		}
		for _, call := range e.Needs {
			free[call]++
		}
	}

	dropped := map[uint64]bool{}
	lostAnswers := map[uint64]int{}
	tieReasoning(finished, held)
	for _, e := range finished {
		lostCall := slices.ContainsFunc(e.Needs, func(call uint64) bool { return dropped[call] })
		if held[e.Pos] || !lostCall && !e.matches {
			continue
		}
		dropped[e.Pos] = true
		s.drop(store, e.Entry)
		for _, call := range e.Needs {
			lostAnswers[call]++
		}
	}
	for _, pos := range slices.Sorted(maps.Keys(lostAnswers)) {
		if call, ok := store.Get(pos); ok {
			call.Answers -= lostAnswers[pos]
			store.Put(call)
		}
	}
}

// tieReasoning has reasoning and the calls that it led to go together, or stay together.
func tieReasoning(finished []candidate, held map[uint64]bool) {
	for first := 0; first < len(finished); {
		last := first + 1
		matches, isHeld := finished[first].matches, held[finished[first].Pos]
		for ; last < len(finished) && finished[last].Follows && finished[last].Answers > 0; last++ {
			matches = matches || finished[last].matches
			isHeld = isHeld || held[finished[last].Pos]
		}
		for ; first < last; first++ {
			finished[first].matches = matches && !isHeld
		}
	}
}

// nextCandidates returns entries of finished turns, and moves the cursors past
// them. It sets Cutting if there are more.
func (s *State) nextCandidates(store Store, p Policy) (finished []candidate) {
	s.Cutting = false
	end := min(s.Turn+1, s.Last)
	if s.Turn == 0 || end == s.SkipTo {
		return nil
	}
	s.findHead(store, p.KeepSystem)
	// A call that is held is seen again, with all after it. The step grows by as
	// much, or a cut would take quadratic time.
	room := skipStep
	for e := range store.Ascend(max(s.SkipFrom, s.Body)) {
		if e.Pos >= end {
			break
		}
		if e.Pos < s.SkipTo {
			room += 2 * (1 + len(e.Needs))
		} else if room <= 0 && store.Limited() {
			end, s.Cutting = e.Pos, true
			break
		}
		room -= 1 + len(e.Needs)
		matches := p.skips(e)
		e.Types = nil
		finished = append(finished, candidate{e, matches})
	}
	s.SkipFrom, s.SkipTo = end, end
	return finished
}

func (p Policy) skips(e Entry) bool {
	return slices.ContainsFunc(e.Types, func(partType string) bool {
		return slices.ContainsFunc(p.SkipKinds, func(kind string) bool { return strings.HasPrefix(partType, kind) })
	})
}

package window

import (
	"slices"
	"strings"
)

// Strategy names a policy as the API does.
type Strategy string

// The strategies.
const (
	Manual    Strategy = "manual"
	LastN     Strategy = "last_n"
	SkipParts Strategy = "skip_parts"
)

// Policy says when a window is cut, and how.
type Policy struct {
	Budget   uint64   `cbor:"1,keyasint"`
	Ratio    float64  `cbor:"2,keyasint"`
	Strategy Strategy `cbor:"3,keyasint"`
	Limit    uint64   `cbor:"4,keyasint,omitempty"`
	// SkipKinds holds prefixes of part types.
	SkipKinds []string `cbor:"5,keyasint,omitempty"`
	// Always runs the policy after every append, not only above the trigger.
	Always     bool `cbor:"6,keyasint,omitempty"`
	KeepSystem bool `cbor:"7,keyasint,omitempty"`
}

// AboveTrigger reports whether the window exceeds budget × ratio.
func (s *State) AboveTrigger(p Policy) bool {
	// Dividing keeps the boundary exact: 57/100 is 0.57, but 0.57*100 is below 57.
	return float64(s.Tokens)/float64(p.Budget) > p.Ratio
}

// ChangePolicy discards the cursors that only held under the old policy.
func (s *State) ChangePolicy(from, to Policy) {
	if from.KeepSystem != to.KeepSystem || !slices.Equal(from.SkipKinds, to.SkipKinds) {
		s.SkipFrom, s.SkipTo = 0, 0
	}
}

// Enforce runs the policy, if it is due, after an append.
func (s *State) Enforce(store Store, p Policy) {
	if p.Strategy == Manual || !p.Always && !s.AboveTrigger(p) {
		return
	}
	if p.Strategy == SkipParts {
		s.skipParts(store, p)
	}
	if s.Count > p.Limit {
		s.findHead(store, p.KeepSystem)
		if body := s.Count - s.Head; body > p.Limit {
			s.dropOldest(store, body-p.Limit)
		}
	}
}

// dropOldest drops n entries from the body. Where that would separate a result
// from its call it drops more, or fewer if more would take the newest entry.
func (s *State) dropOldest(store Store, n uint64) {
	newest, _ := store.Get(s.Last)
	stop := newest.Pos
	if len(newest.Needs) > 0 {
		stop = slices.Min(newest.Needs)
	}

	var pending []Entry
	var passed uint64
	open := 0
	for e := range store.Ascend(s.Body) {
		if open == 0 && s.mayLead(e) {
			for _, old := range pending {
				s.drop(store, old)
			}
			pending, s.Body = pending[:0], e.Pos
			if passed >= n {
				return
			}
		}
		if e.Pos >= stop {
			return
		}
		pending = append(pending, e)
		passed++
		open += e.Answers - len(e.Needs)
	}
}

// skipParts drops matching entries of finished turns, and with a call the
// results that answer it. A call that the turn in progress answers stays for now.
func (s *State) skipParts(store Store, p Policy) {
	end := min(s.Turn+1, s.Last)
	if s.Turn == 0 || end == s.SkipTo {
		return
	}
	s.findHead(store, p.KeepSystem)
	var finished []Entry
	for e := range store.Ascend(max(s.SkipFrom, s.Body)) {
		if e.Pos >= end {
			break
		}
		finished = append(finished, e)
	}
	s.SkipFrom, s.SkipTo = end, end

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
	for _, e := range finished {
		lostCall := slices.ContainsFunc(e.Needs, func(call uint64) bool { return dropped[call] })
		if held[e.Pos] || !lostCall && !p.skips(e) {
			continue
		}
		dropped[e.Pos] = true
		s.drop(store, e)
		for _, pos := range e.Needs {
			if call, ok := store.Get(pos); ok {
				call.Answers--
				store.Put(call)
			}
		}
	}
}

func (p Policy) skips(e Entry) bool {
	return slices.ContainsFunc(e.Types, func(partType string) bool {
		return slices.ContainsFunc(p.SkipKinds, func(kind string) bool { return strings.HasPrefix(partType, kind) })
	})
}

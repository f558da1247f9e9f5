package window

// nearestCall is the id under which every call is also remembered, so that a
// result without an id finds the latest one.
const nearestCall = ""

// pair ties e to the calls that its results answer.
func (s *State) pair(store Store, e *Entry, results []string) {
	if len(results) == 0 {
		return
	}
	paired := map[uint64]bool{}
	for _, id := range results {
		call, ok := s.findCall(store, id)
		switch {
		case !ok:
			e.Orphan = true
		case !paired[call.Pos]:
			paired[call.Pos] = true
			call.Answers++
			store.Put(call)
			e.Needs = append(e.Needs, call.Pos)
		}
	}
}

// findCall returns the window's entry for the call that a result answers. A
// call that a policy dropped while it was unanswered comes back, because the
// newest message is always returned and a result is useless without its call.
func (s *State) findCall(store Store, id string) (Entry, bool) {
	call, ok := store.Call(id)
	if !ok {
		call, ok = store.Call(nearestCall)
		ok = ok && call.Unnamed
	}
	if !ok || call.Pos <= s.Base {
		return Entry{}, false
	}
	if current, ok := store.Get(call.Pos); ok {
		return current, true
	}
	if len(call.Needs) > 0 {
		return Entry{}, false // it would be a result without a call itself
	}

	s.insert(store, call)
	if call.Pos < s.HeadEnd {
		s.forgetHead()
	}
	s.Body = min(s.Body, call.Pos)
	s.SkipFrom = min(s.SkipFrom, call.Pos)
	return call, true
}

// mayLead reports whether a cut may leave e as the first message after the head.
func (s *State) mayLead(e Entry) bool {
	return !e.Orphan || e.Pos == s.Last
}

package window

import "strconv"

// nearestCall is the id under which every call is also remembered, so that a
// result without an id finds the latest one.
const nearestCall = ""

// callAt is the id under which a call is remembered for an answer that is a call
// too, and so may have to bring it back. No client's id is invalid UTF-8.
func callAt(pos uint64) string { return "\xff" + strconv.FormatUint(pos, 10) }

// pair ties e to the calls that its results answer.
func (s *State) pair(store Store, e *Entry, t Traits, present bool) {
	if len(t.Results) == 0 {
		return
	}
	paired := map[uint64]bool{}
	for _, id := range t.Results {
		call, ok := s.findCall(store, id)
		switch {
		case !ok:
			e.Orphan = true
		case !paired[call.Pos]:
			paired[call.Pos] = true
			if present {
				s.answer(store, call)
			}
			e.Needs = append(e.Needs, call.Pos)
			if len(t.Calls) > 0 {
				store.AddCall(call, []string{callAt(call.Pos)})
			}
		}
	}
}

// findCall returns the call, since the latest compaction, that a result answers.
func (s *State) findCall(store Store, id string) (Entry, bool) {
	if call, ok := store.Call(id); ok && call.Pos > s.Base {
		return call, true
	}
	call, ok := store.Call(nearestCall)
	return call, ok && call.Unnamed && call.Pos > s.Base
}

// answer counts one more answer to a call. A call that a policy dropped comes
// back, and with it the calls that it answers itself, because the newest message
// is always returned and a result is useless without its call.
func (s *State) answer(store Store, call Entry) {
	for pending := []Entry{call}; len(pending) > 0; pending = pending[1:] {
		e, present := store.Get(pending[0].Pos)
		if present {
			e.Answers++
			store.Put(e)
			continue
		}
		e = pending[0]
		e.Answers = 1
		s.restore(store, e)
		for _, pos := range e.Needs {
			earlier, _ := store.Call(callAt(pos))
			pending = append(pending, earlier)
		}
	}
}

func (s *State) restore(store Store, e Entry) {
	s.insert(store, e)
	if e.Pos < s.HeadEnd {
		s.forgetHead()
		s.SkipTo = 0 // skip_parts spared what was the head
	}
	s.Body = min(s.Body, e.Pos)
	s.SkipFrom = min(s.SkipFrom, e.Pos)
}

// mayLead reports whether a cut may leave e as the first message after the head.
func (s *State) mayLead(e Entry) bool {
	return !e.Orphan || e.Pos == s.Last
}

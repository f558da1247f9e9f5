package window

import "strconv"

// nearestCall is the id under which every call is also remembered, so that a
// result without an id finds the latest one.
const nearestCall = ""

// maxChain bounds the earlier calls that one message brings back by way of the
// calls that it answers. Past that, or once the command has written all that it
// may, it is treated as a result without a call.
const maxChain = 128

// callAt is the id under which a call is remembered for an answer that is a call
// too, and so may have to bring it back. No client's id is invalid UTF-8.
func callAt(pos uint64) string { return "\xff" + strconv.FormatUint(pos, 10) }

// pair ties e to the calls that its results answer.
func (s *State) pair(store Store, e *Entry, t Traits, present bool) {
	if len(t.Results) == 0 {
		return
	}
	paired := map[uint64]bool{}
	room := maxChain
	if store.Spent() {
		room = 0
	}
	for _, id := range t.Results {
		call, ok := s.findCall(store, id)
		if ok && paired[call.Pos] {
			continue
		}
		if !ok || present && !s.answer(store, call, &room) {
			e.Orphan = true
			continue
		}
		paired[call.Pos] = true
		e.Needs = append(e.Needs, call.Pos)
		if len(t.Calls) > 0 {
			store.AddCall(call, []string{callAt(call.Pos)})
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
// is always returned and a result is useless without its call. If there is no
// room for those, answer changes nothing and reports false.
func (s *State) answer(store Store, call Entry, room *int) bool {
	if countAnswer(store, call.Pos) {
		return true
	}
	if store.Limited() && !chainFits(store, call, room) {
		return false
	}
	for pending := []Entry{call}; len(pending) > 0; pending = pending[1:] {
		if countAnswer(store, pending[0].Pos) {
			continue
		}
		e := store.Load(pending[0])
		e.Answers = 1
		s.restore(store, e)
		pending = appendCalls(pending, store, e.Needs)
	}
	return true
}

// countAnswer reports false if the call is not in the window.
func countAnswer(store Store, call uint64) bool {
	e, present := store.Get(call)
	if present {
		e.Answers++
		store.Put(e)
	}
	return present
}

// chainFits takes from room the answers that bringing back a call would count.
func chainFits(store Store, call Entry, room *int) bool {
	seen := map[uint64]bool{}
	for pending := []Entry{call}; len(pending) > 0; pending = pending[1:] {
		e := pending[0]
		if _, present := store.Get(e.Pos); present || seen[e.Pos] {
			continue
		}
		seen[e.Pos] = true
		needs := store.Load(e).Needs
		if len(needs) > *room {
			*room = 0
			return false
		}
		*room -= len(needs)
		pending = appendCalls(pending, store, needs)
	}
	return true
}

func appendCalls(calls []Entry, store Store, positions []uint64) []Entry {
	for _, pos := range positions {
		call, _ := store.Call(callAt(pos))
		calls = append(calls, call)
	}
	return calls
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
	return !e.Follows && (!e.Orphan || e.Pos == s.Last)
}

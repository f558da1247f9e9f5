package window

import "slices"

// Place locates a selected message.
type Place struct {
	Pos uint64
	// Seq is 0 for a message that came from a compaction.
	Seq uint64
}

// Selection is the part of a window that a read returns.
type Selection struct {
	Places  []Place
	Tokens  uint64
	Omitted uint64
}

// Select returns the head of the window and as many of its newest messages as
// fit the policy's budget. It exceeds the budget only for the head, the newest
// message and the calls that message answers.
func (s *State) Select(entries Reader, p Policy) Selection {
	at, sel := s.selectHead(entries, p)
	var body []Place
	kept := 0
	open := 0
	tokens := sel.Tokens
	for e := range entries.Descend(at.Body) {
		tokens += e.Tokens
		if tokens > p.Budget && kept > 0 {
			break
		}
		body = append(body, Place{e.Pos, e.Seq})
		open += len(e.Needs) - e.Answers
		if whole := at.Head+uint64(len(body)) == at.Count; whole || open == 0 && s.mayLead(e) {
			kept, sel.Tokens = len(body), tokens
		}
	}
	slices.Reverse(body[:kept])
	sel.Places = append(sel.Places, body[:kept]...)
	sel.Omitted = at.Count - uint64(len(sel.Places))
	return sel
}

// SelectWhole is Select for the common window that fits its budget and has no
// gap after its head. It reads no entry of the body, and takes the seq at each
// position from seqAt.
func (s *State) SelectWhole(entries Reader, p Policy, seqAt func(pos uint64) uint64) (Selection, bool) {
	if s.Tokens > p.Budget {
		return Selection{}, false
	}
	at, sel := s.selectHead(entries, p)
	first := max(at.Body, at.Base+1)
	if at.Count-at.Head != at.Last+1-first {
		return Selection{}, false
	}
	sel.Places = slices.Grow(sel.Places, int(at.Count-at.Head))
	sel.Tokens = s.Tokens
	for pos := first; pos <= at.Last; pos++ {
		sel.Places = append(sel.Places, Place{pos, seqAt(pos)})
	}
	return sel, true
}

// selectHead also returns the state with its cursors moved past the head.
func (s *State) selectHead(entries Reader, p Policy) (at State, sel Selection) {
	at = *s
	at.findHead(entries, p.KeepSystem)
	if at.Head == 0 {
		return at, sel
	}
	for e := range entries.Ascend(at.Base) {
		sel.Places = append(sel.Places, Place{e.Pos, e.Seq})
		sel.Tokens += e.Tokens
		if e.Pos == at.HeadEnd {
			break
		}
	}
	return at, sel
}

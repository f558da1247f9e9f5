package turns

import (
	"slices"

	"github.com/rookery-store/rookery/internal/contexts/window"
)

// IsCovered reports whether a summary of the messages up to a seq stands for one of them.
func (s *State) IsCovered(seq, through uint64) bool { return seq <= through && !s.inHead(At(seq)) }

// CanSummarize reports whether there is anything but the head up to a seq.
func (s *State) CanSummarize(through uint64) bool {
	return s.Cursors.Body > 0 && s.firstOfBody() < At(through+1)
}

func (s *State) firstOfBody() Pos {
	if s.Cursors.Summary > 0 {
		return s.Cursors.Summary
	}
	return s.Cursors.Body
}

// Kept returns the position before which a summary leaves everything as it is.
func (s *State) Kept() Pos { return max(s.Cursors.Start, s.Cursors.HeadEnd, s.Cursors.Carry+1) }

// Summarize makes room for some messages that stand for all up to a seq, and returns the
// position of the first. The caller stores them, and then calls Recount.
func (s *State) Summarize(through uint64, messages int) Pos {
	c := &s.Cursors
	c.Summary = max(At(through)+1, s.Kept())
	c.Body = c.Summary + Pos(messages)
	c.From = max(c.From, c.Body)
	if c.Task < c.Body {
		c.Task = 0
	}
	return c.Summary
}

// SplitsExchange reports whether a cut after a seq would part a call from its result, which
// may be still to come, reasoning from what it led to, or a message from its continuation.
func (s *State) SplitsExchange(r Reader, rules Rules, through uint64) bool {
	end := At(through + 1)
	if e, found := r.Get(end); found && e.Replaces > 0 && e.Role != Removed {
		return true
	}
	next := Entry{Outline: Outline{Role: Model}}
	for e := range s.places(r, r.Ascend(end, End)) {
		if e.Role != Removed {
			next = e
			break
		}
	}
	if next.Role == User {
		return false
	}
	var turn []slot
	parts := 0
	for e := range s.places(r, r.Descend(s.afterHead(), end)) {
		parts += 1 + len(e.Parts)
		if e.Role == User || parts > maxParts {
			break
		}
		turn = append(turn, newSlot(e))
	}
	if len(turn) == 0 {
		return false
	}
	isTied := turn[0].outline().IsReasoning() || next.Role == Model && (next.Follows || next.has(Result))
	slices.Reverse(turn)
	_, open := mend(turn, rules)
	return isTied || len(open) > 0
}

// NeedsSummary reports whether the strategy summarize has finished turns to take in.
func (s *State) NeedsSummary(p window.Policy) bool {
	return p.Strategy == window.Summarize && p.Exceeds(s.Tokens) && s.Turn.Seq() > 0 && s.Count > s.Fixed+s.InTurn
}

// ToSummarize returns the messages that the next summary is to stand for, the last summary
// first, and the seq that they end at. They are the oldest turns that bring the window down to
// its target, or those of them that first reach a number of tokens. The window must need one.
func (s *State) ToSummarize(r Reader, p window.Policy, enough uint64) (messages []Pos, through uint64) {
	for e := range s.summary(r) {
		messages = append(messages, e.Pos)
	}
	rest := *s
	take := func(e Entry) {
		if e.Role != Removed {
			messages = append(messages, e.Pos)
		}
		rest.discount(&e, p)
	}
	if task, found := s.at(r, s.Cursors.Task); found {
		take(task)
	}
	for e := range s.places(r, r.Ascend(s.Cursors.From, s.Turn+1)) {
		seq := e.Place().Seq()
		isEnough := rest.Count < s.Count && (p.OnTarget(rest.Tokens) || s.Tokens-rest.Tokens >= enough)
		if e.Place() == s.Turn || e.Role == User && seq > 0 && isEnough {
			return messages, seq - 1
		}
		take(e)
	}
	return nil, 0
}

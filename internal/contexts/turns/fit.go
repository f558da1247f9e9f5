package turns

import (
	"cmp"
	"slices"

	"github.com/rookery-store/rookery/internal/contexts/window"
)

// result is an output that a read may shorten.
type result struct {
	message *slot
	part    int
}

func (r result) tokens() uint64 { return r.message.Parts[r.part].Tokens }

// wholeResults returns the outputs that are still as they were sent, oldest first.
func wholeResults(slots []slot) (results []result) {
	for i := range slots {
		for j := range slots[i].Parts {
			if slots[i].Parts[j].Shrinks && slots[i].action(j) == Keep {
				results = append(results, result{&slots[i], j})
			}
		}
	}
	return results
}

func sumTokens(slots []slot) (tokens uint64) {
	for i := range slots {
		tokens += slots[i].Tokens
	}
	return tokens
}

// fit returns the messages of a read. What gives way first is a result that is too large,
// then old results, old turns and old rounds, the newest results, and last the summary.
func (s *State) fit(b *candidates, p window.Policy) []slot {
	fits := func() bool { return b.whole && sumTokens(b.head)+sumTokens(b.slots) <= p.Budget }
	if fits() && (s.Cursors.Carry == 0 || s.spans(s.Cursors.Carry)) {
		return slices.Insert(b.slots, 0, b.head...)
	}
	for _, r := range wholeResults(b.slots) {
		if s.isTooLarge(&r.message.Parts[r.part], p) {
			r.message.edit(r.part, Shorten, shortestTokens)
		}
	}
	if !fits() && p.Trims() {
		s.clearOld(b.slots, p)
	}
	if !fits() && !p.KeepSystem {
		b.head = nil
	}
	chosen := b.choose(p)
	if !p.ByCount {
		shareRoom(chosen, p.Budget)
	}
	return chosen
}

func (s *State) clearOld(slots []slot, p window.Policy) {
	var kept uint64
	for i := len(slots) - 1; i >= 0 && !slots[i].isSummary; i-- {
		m := &slots[i]
		for j := len(m.Parts) - 1; j >= 0; j-- {
			switch {
			case !m.Parts[j].Shrinks || m.action(j) == Drop:
			case kept < p.KeepResults || m.place > s.Seen:
				kept++
			case m.tokensOf(j) > placeholderTokens:
				m.edit(j, Clear, placeholderTokens)
			}
		}
	}
}

// choose drops the oldest of the rest until the window fits, or no cut is left.
func (b *candidates) choose(p window.Policy) []slot {
	end := 0
	for end < len(b.slots) && b.slots[end].isSummary {
		end++
	}
	summary, rest := b.slots[:end], b.slots[end:]
	task := -1
	for i := range rest {
		if rest[i].role == User && !p.ByCount {
			task = i
		}
	}
	cuts := b.cuts(rest, task, p)
	fixed := sumTokens(b.head) + sumTokens(b.carried)

	// Without a task after it, the summary is what the window opens on.
	if len(summary) > 0 && task >= 0 && fixed+sumTokens(summary)+leastTokens(keep(rest, task, cuts[0].index)) > p.Budget {
		summary = nil
		cuts = slices.DeleteFunc(cuts, func(c cut) bool { return c.index < task && rest[c.index].role != User })
	}
	fixed += sumTokens(summary)
	best := cuts[0]
	for _, c := range cuts {
		tokens := fixed + c.tokens
		if b.isCarriedIn(summary, rest, task, c.index) {
			tokens -= sumTokens(b.carried)
		}
		if tokens <= p.Budget {
			best = c
		}
	}
	if b.isCarriedIn(summary, rest, task, best.index) {
		b.carried = nil
	}
	return slices.Concat(b.head, b.carried, summary, keep(rest, task, best.index))
}

// isCarriedIn reports whether the message at Carry is there whole. It can only be the first.
func (b *candidates) isCarriedIn(summary, rest []slot, task, from int) bool {
	if len(b.carried) == 0 {
		return false
	}
	if len(summary) > 0 {
		return summary[0].Pos == b.carried[0].Pos
	}
	return len(rest) > 0 && (from == 0 || task == 0) && rest[0].Pos == b.carried[0].Pos
}

// cut is a place to begin the rest at, and the cost of that with the task.
type cut struct {
	index  int
	tokens uint64
}

// cuts returns at least one cut, the newest first.
func (b *candidates) cuts(rest []slot, task int, p window.Policy) (cuts []cut) {
	var tokens, taskTokens uint64
	if task >= 0 {
		taskTokens = rest[task].Tokens
	}
	needs := End
	for i := len(rest) - 1; i >= 0; i-- {
		m := &rest[i]
		tokens += m.Tokens
		needs = min(needs, m.needs)
		midTurn := (i > task || p.ByCount) && needs >= m.place && (i == 0 || m.mayFollowCut(rest[i-1].outline()))
		switch {
		case midTurn && i > task:
			cuts = append(cuts, cut{i, tokens + taskTokens})
		case midTurn, m.role == User, i == 0 && b.whole:
			cuts = append(cuts, cut{i, tokens})
		}
	}
	if cuts == nil {
		return []cut{{0, tokens}}
	}
	return cuts
}

func keep(rest []slot, task, from int) []slot {
	if 0 <= task && task < from {
		return slices.Concat(rest[task:task+1], rest[from:])
	}
	return rest[from:]
}

// leastTokens is the cost of messages with all their results shortened.
func leastTokens(slots []slot) uint64 {
	tokens := sumTokens(slots)
	for _, r := range wholeResults(slots) {
		tokens -= r.tokens() - min(r.tokens(), shortestTokens)
	}
	return tokens
}

// shareRoom shortens results if that makes the window fit, and shares the room that is left
// among the shortened ones. One that is too large gets at most a quarter of the budget, so
// that it stays the same while the window grows.
func shareRoom(slots []slot, budget uint64) {
	if leastTokens(slots) > budget {
		return
	}
	most := max(budget/4, shortestTokens)
	if sumTokens(slots) > budget {
		most = budget
		for _, r := range wholeResults(slots) {
			if r.tokens() > shortestTokens {
				r.message.edit(r.part, Shorten, shortestTokens)
			}
		}
	}
	var short []result
	for i := range slots {
		for j := range slots[i].Edits {
			if slots[i].action(j) == Shorten {
				short = append(short, result{&slots[i], j})
			}
		}
	}
	slices.SortStableFunc(short, func(a, b result) int { return cmp.Compare(a.tokens(), b.tokens()) })
	room := budget - sumTokens(slots)
	for i, r := range short {
		share := shortestTokens + room/uint64(len(short)-i)
		if r.tokens() <= share {
			r.message.edit(r.part, Keep, r.tokens())
		} else {
			r.message.edit(r.part, Shorten, min(share, most))
		}
		room -= r.message.tokensOf(r.part) - shortestTokens
		if !slices.ContainsFunc(r.message.Edits, func(e Edit) bool { return e.Action != Keep }) {
			r.message.Edits = nil
		}
	}
}

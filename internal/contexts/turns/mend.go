package turns

import (
	"cmp"
	"slices"
)

const (
	// failureTokens is the cost of the result that closes a call.
	failureTokens = 20
	// maxSearch bounds the calls that a result is compared with, if no id matches.
	maxSearch = 1024
)

// call is a call of the turn in hand.
type call struct {
	*Part
	slot, index int
	// run is the last of the model's messages that count as one with the call's.
	run      int
	answered bool
}

// mender goes through the messages of a read once, and pairs calls and results within each turn.
type mender struct {
	rules Rules
	slots []slot
	made  []slot

	calls []*call
	byID  map[string][]*call
	// newestRun has the calls of the latest run that has any, from the first without a result.
	newestRun []*call
	// answers maps a run to the last message with a result for it.
	answers   map[int]int
	lastModel int
}

// mend returns messages in which every result follows its call, and every call has a result
// or can still get one. It also returns the ids of those that can.
func mend(slots []slot, rules Rules) (mended []slot, open []string) {
	m := mender{rules: rules, slots: slots}
	run := -1
	for i := range slots {
		slots[i].order = i
		if i > run {
			run = m.runEnd(i)
		}
		m.pair(i, run)
	}
	open = m.closeCalls(false)
	m.linkReasoning()

	mended = slices.DeleteFunc(append(slots, m.made...), slot.isGone)
	byOrder := func(a, b slot) int { return cmp.Compare(a.order, b.order) }
	if !slices.IsSortedFunc(mended, byOrder) {
		slices.SortStableFunc(mended, byOrder)
	}
	return mended, open
}

func (m *mender) runEnd(last int) int {
	for m.rules.Merges && last+1 < len(m.slots) && m.slots[last].role == Model && m.slots[last+1].role == Model {
		last++
	}
	return last
}

func (m *mender) pair(i, run int) {
	message := &m.slots[i]
	if message.role == Removed {
		return
	}
	answers := false
	for j := range message.Parts {
		switch part := &message.Parts[j]; {
		case part.Kind == Result:
			answers = m.answer(i, j) || answers
		case part.Kind == Call, part.Kind == SideCall, part.Kind == Pending, part.Kind == Other && part.ID != "":
			m.add(&call{Part: part, slot: i, index: j, run: run})
		}
	}
	if message.role == Tool && !answers && message.keeps(Content) {
		message.role = User // all that is left is what the user wrote beside the results
	}
	switch message.role {
	case User:
		m.closeCalls(true)
	case Model:
		m.lastModel = i
	case Tool:
		// Results come before what the user writes, so no more can follow.
		isOpen := func(c *call) bool { return c.Kind == Call && !c.answered }
		if m.rules.Closes == ByPart && message.keeps(Content) && slices.ContainsFunc(fromFirstOpen(m.newestRun), isOpen) {
			m.closeCalls(true)
		}
	}
}

func (m *mender) add(c *call) {
	m.calls = append(m.calls, c)
	if c.Kind == Pending {
		return
	}
	if m.byID == nil {
		m.byID = map[string][]*call{}
		m.answers = map[int]int{}
	}
	m.byID[c.ID] = append(ofRun(m.byID[c.ID], c.run), c)
	m.newestRun = append(ofRun(m.newestRun, c.run), c)
}

// ofRun lets a call hide those of earlier runs, since some servers number calls afresh each time.
func ofRun(calls []*call, run int) []*call {
	if len(calls) > 0 && calls[0].run != run {
		return nil
	}
	return calls
}

func fromFirstOpen(calls []*call) []*call {
	for len(calls) > 0 && calls[0].answered {
		calls = calls[1:]
	}
	return calls
}

// find matches by id, or by name and order where either side has no id.
func (m *mender) find(result *Part) *call {
	if calls := fromFirstOpen(m.byID[result.ID]); result.ID != "" && len(calls) > 0 {
		m.byID[result.ID] = calls
		return calls[0]
	}
	m.newestRun = fromFirstOpen(m.newestRun)
	for _, c := range m.newestRun[:min(len(m.newestRun), maxSearch)] {
		sameName := c.Name == result.Name || c.Name == "" || result.Name == ""
		if !c.answered && c.Kind == Call && sameName && (c.ID == "" || result.ID == "") {
			return c
		}
	}
	return nil
}

// answer pairs a result with its call, or drops it. It reports whether it has a call.
func (m *mender) answer(i, part int) bool {
	message := &m.slots[i]
	c := m.find(&message.Parts[part])
	// A message can directly follow only one run.
	moves := c != nil && m.rules.Adjacent && message.role != Model
	if c == nil || moves && message.order != i && message.order != c.run {
		message.edit(part, Drop, 0)
		return false
	}
	c.answered = true
	caller := &m.slots[c.slot]
	if caller.action(c.index) == Drop || message.action(part) == Drop {
		caller.edit(c.index, Drop, 0)
		message.edit(part, Drop, 0)
		return true
	}
	message.needs = min(message.needs, caller.place)
	if moves {
		message.order = c.run
		m.answers[c.run] = i
	}
	return true
}

// closeCalls closes the calls that can get no result any more, and returns the ids of the others.
func (m *mender) closeCalls(turnEnded bool) (open []string) {
	madeFor := map[int]int{}
	for _, c := range m.calls {
		caller := &m.slots[c.slot]
		passed := turnEnded || m.rules.Adjacent && c.Kind != SideCall && m.lastModel > c.run
		switch {
		case c.answered, c.Kind == Other, caller.action(c.index) == Drop, !passed && c.Kind == SideCall:
		case !passed:
			open = append(open, cmp.Or(c.ID, c.Name))
		case c.Kind != Call || m.rules.Closes == ByLeavingOut:
			caller.edit(c.index, Drop, 0)
		default:
			answer := m.answerFor(c, madeFor)
			answer.Failed = append(answer.Failed, *c.Part)
			answer.Tokens += failureTokens
			answer.needs = min(answer.needs, caller.place)
		}
	}
	m.calls = m.calls[:0]
	m.newestRun = nil
	m.byID = nil
	m.answers = nil
	return open
}

// answerFor returns the message that is to have the error for a call.
func (m *mender) answerFor(c *call, madeFor map[int]int) *slot {
	if m.rules.Closes == ByPart {
		if i, found := m.answers[c.run]; found {
			return &m.slots[i]
		}
		if i, found := madeFor[c.run]; found {
			return &m.made[i]
		}
	}
	caller := &m.slots[c.slot]
	madeFor[c.run] = len(m.made)
	m.made = append(m.made, slot{
		Item:      Item{Pos: caller.Pos, Made: true},
		place:     caller.place,
		needs:     caller.place,
		role:      Tool,
		order:     c.run,
		isSummary: caller.isSummary,
	})
	if m.rules.Alternates && m.lastModel <= c.run {
		reply := m.made[len(m.made)-1]
		reply.role = Model
		reply.Tokens = placeholderTokens
		m.made = append(m.made, reply)
	}
	return &m.made[madeFor[c.run]]
}

// linkReasoning gives a message of reasoning alone the fate of the message that it led to.
func (m *mender) linkReasoning() {
	isLinked := m.rules.LinksReasoning
	for i := len(m.slots) - 2; i >= 0; i-- {
		reasoning, after := &m.slots[i], m.slots[i+1:]
		switch {
		case reasoning.outline().Trace() != OfReasoning:
		case reasoning.role == Removed, after[0].isGone() && after[0].role != User, isLinked && after[0].role != Model:
			reasoning.dropAll()
			if isLinked {
				unlink(after)
			}
		case reasoning.Edits != nil && (isLinked || after[0].keeps(Call)):
			for part := range reasoning.Parts {
				reasoning.edit(part, Keep, reasoning.Parts[part].Tokens)
			}
			reasoning.Edits = nil
		}
	}
}

// unlink takes the ids from what some reasoning led to. A provider's own tool goes, since it needs its id.
func unlink(after []slot) {
	for i := range after {
		m := &after[i]
		if m.role != Model && m.role != Removed || m.outline().has(Reasoning) || m.outline().Trace() == OfUser {
			return
		}
		m.Unlinked = true
		if len(m.Parts) == 1 && m.Parts[0].Kind == Other && m.Parts[0].ID == "" {
			m.dropAll()
		}
	}
}

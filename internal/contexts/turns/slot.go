package turns

import "github.com/rookery-store/rookery/internal/contexts/window"

// slot is a message while a read works on it.
type slot struct {
	Item
	place   Pos
	role    Role
	follows bool

	isSummary, isCarried bool
	// needs is the place of the oldest call that the message answers, or its own.
	needs Pos
	// order is the index of the message that this one has to follow, or its own.
	order int
}

func newSlot(e Entry) slot {
	return slot{
		Item:    Item{Pos: e.Pos, Tokens: e.Tokens, Parts: e.Parts},
		place:   e.Place(),
		needs:   e.Place(),
		role:    e.Role,
		follows: e.Follows,
	}
}

func (m *slot) outline() *Outline { return &Outline{Role: m.role, Follows: m.follows, Parts: m.Parts} }

func (m *slot) mayFollowCut(before *Outline) bool {
	return m.role == User || m.role != Removed && !m.outline().continues(before)
}

func (m *slot) action(part int) Action {
	if m.Edits == nil {
		return Keep
	}
	return m.Edits[part].Action
}

func (m *slot) tokensOf(part int) uint64 {
	if m.action(part) == Keep {
		return m.Parts[part].Tokens
	}
	return m.Edits[part].Tokens
}

func (m *slot) edit(part int, action Action, tokens uint64) {
	m.Tokens = m.Tokens - m.tokensOf(part) + tokens
	if m.Edits == nil {
		m.Edits = make([]Edit, len(m.Parts))
	}
	m.Edits[part] = Edit{action, tokens}
}

// clear leaves a result alone that is no longer than a placeholder.
func (m *slot) clear(part int) {
	if m.action(part) == Keep && m.Parts[part].Tokens > placeholderTokens {
		m.edit(part, Clear, placeholderTokens)
	}
}

func (m *slot) dropAll() {
	for i := range m.Parts {
		m.edit(i, Drop, 0)
	}
}

// keeps reports whether a part of some kind is left.
func (m *slot) keeps(kind Kind) bool {
	for i := range m.Parts {
		if m.Parts[i].Kind == kind && m.action(i) != Drop {
			return true
		}
	}
	return false
}

// isGone reports whether the message is deleted, or has lost all that it had to say.
func (m slot) isGone() bool {
	dropped := false
	for i := range m.Parts {
		if kind := m.Parts[i].Kind; m.action(i) == Drop {
			dropped = true
		} else if kind != Marker && kind != Reasoning {
			return m.role == Removed
		}
	}
	return m.role == Removed || dropped && m.Failed == nil
}

// leastTokens is what the message costs if its results give way as far as they can.
func (m *slot) leastTokens(p window.Policy) uint64 {
	if m.isGone() {
		return 0
	}
	tokens := m.Tokens
	for i := range m.Parts {
		if m.Parts[i].Kind == Result || m.Parts[i].Shrinks && !p.ByCount {
			tokens -= m.tokensOf(i)
		}
	}
	return tokens
}

package window

import (
	"slices"
)

// Strategy names a policy as the API does.
type Strategy string

// The strategies.
const (
	Manual    Strategy = "manual"
	LastN     Strategy = "last_n"
	SkipParts Strategy = "skip_parts"
	Trim      Strategy = "trim"
	Summarize Strategy = "summarize"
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

	// The rest is for package turns.

	// Target is the share of the budget that trim cuts down to.
	Target      float64 `cbor:"8,keyasint,omitempty"`
	KeepResults uint64  `cbor:"9,keyasint,omitempty"`
	KeepText    bool    `cbor:"10,keyasint,omitempty"`
	// ByCount lets a cut fall anywhere outside a tool exchange, as in this package.
	ByCount bool `cbor:"11,keyasint,omitempty"`
}

// Exceeds reports whether tokens are above budget × ratio.
func (p Policy) Exceeds(tokens uint64) bool {
	// Dividing keeps the boundary exact: 57/100 is 0.57, but 0.57*100 is below 57.
	return float64(tokens)/float64(p.Budget) > p.Ratio
}

// OnTarget reports whether tokens are at most budget × target.
func (p Policy) OnTarget(tokens uint64) bool { return float64(tokens)/float64(p.Budget) <= p.Target }

// Trims reports whether old results give way before old messages do.
func (p Policy) Trims() bool { return p.Strategy == Trim || p.Strategy == Summarize }

// NeedsOutlines reports whether only package turns can follow the policy.
func (p Policy) NeedsOutlines() bool { return p.Trims() || p.KeepText }

// ChangePolicy discards the cursors that only held under the old policy.
func (s *State) ChangePolicy(from, to Policy) {
	if from.KeepSystem != to.KeepSystem || !slices.Equal(from.SkipKinds, to.SkipKinds) {
		s.SkipFrom, s.SkipTo = 0, 0
	}
	if from.Strategy != to.Strategy {
		s.Cutting = false
	}
}

// Enforce runs the policy, if it is due, after an append. It may leave Cutting set.
func (s *State) Enforce(store Store, p Policy) {
	if p.Strategy == Manual || !p.Always && !s.Cutting && !p.Exceeds(s.Tokens) {
		return
	}
	for more := p.Strategy == SkipParts; more; more = s.Cutting {
		if s.Cutting && store.Spent() {
			return
		}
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
	if needs := store.Load(newest).Needs; len(needs) > 0 {
		stop = slices.Min(needs)
	}

	before := *s
	var passed, tokens uint64
	open := 0
	for e := range store.Ascend(s.Body) {
		if open == 0 && s.mayLead(e) {
			s.Body = e.Pos
			s.Count = before.Count - passed
			s.Tokens = before.Tokens - tokens
			if passed >= n {
				break
			}
		}
		if e.Pos >= stop {
			break
		}
		passed++
		tokens += e.Tokens
		open += e.Answers - len(e.Needs)
	}
	if s.Count < before.Count {
		store.DeleteRange(before.Body, s.Body)
	}
}

package turns

import (
	"iter"
	"slices"
	"strings"

	"github.com/rookery-store/rookery/internal/contexts/window"
)

const (
	// placeholderTokens is what a result costs once its output is replaced.
	placeholderTokens = 8
	// shortestTokens is what a shortened result costs at least: its marker, and a few words.
	shortestTokens = 24
)

func (s *State) head(r Reader) iter.Seq[Entry] {
	if s.Cursors.HeadCut || s.Cursors.HeadEnd == 0 {
		return func(func(Entry) bool) {}
	}
	return s.places(r, r.Ascend(s.Cursors.Start, s.Cursors.HeadEnd))
}

func (s *State) summary(r Reader) iter.Seq[Entry] {
	if s.Cursors.Summary == 0 {
		return func(func(Entry) bool) {}
	}
	return s.places(r, r.Ascend(s.Cursors.Summary, s.Cursors.Body))
}

// isFixed reports whether a place is in the head or the summary, which no policy changes.
func (s *State) isFixed(place Pos) bool { return s.inHead(place) || s.inSummary(place) }

func (s *State) isCleared(e *Entry, part int) bool {
	place := e.Place()
	return e.Parts[part].Shrinks && !s.isFixed(place) &&
		(place < s.Cursors.ClearTo || place == s.Cursors.ClearTo && part < s.Cursors.ClearParts)
}

// isTooLarge reports whether a result would leave no room for its call and its task.
func (s *State) isTooLarge(part *Part, p window.Policy) bool {
	room := p.Budget - min(s.HeadTokens, p.Budget/2)
	return part.Shrinks && !p.ByCount && part.Tokens > max(shortestTokens, room-room/10)
}

func matches(part *Part, kinds []string) bool {
	return slices.ContainsFunc(kinds, func(kind string) bool {
		return strings.HasPrefix(part.Type, kind) || kind == "tool" && part.isTool() || kind == "reasoning" && part.Kind == Reasoning
	})
}

// skipping is what skip_parts takes of a message.
type skipping uint8

const (
	skipNothing skipping = iota
	skipMatching
	skipAll
)

func (s *State) skipping(e *Entry, p window.Policy) skipping {
	if place := e.Place(); place >= s.Cursors.SkipTo || s.isFixed(place) {
		return skipNothing
	}
	matching, others := 0, 0
	for i := range e.Parts {
		if matches(&e.Parts[i], p.SkipKinds) {
			matching++
		} else if e.Parts[i].Kind != Marker {
			others++
		}
	}
	opensTurn := e.Role == User && !p.ByCount
	switch {
	case matching == 0, opensTurn && others == 0:
		return skipNothing
	case others > 0 && (p.KeepText || opensTurn):
		return skipMatching
	}
	return skipAll
}

// weight is what a message adds to the totals.
type weight struct{ count, tokens, results uint64 }

func (s *State) weigh(e *Entry, p window.Policy) weight {
	skip := s.skipping(e, p)
	if e.Role == Removed || skip == skipAll {
		return weight{}
	}
	w := weight{count: 1, tokens: e.Tokens}
	for i := range e.Parts {
		switch part := &e.Parts[i]; {
		case skip == skipMatching && matches(part, p.SkipKinds), part.Kind == Instructions && e.Pos == s.Cursors.Carry:
			w.tokens -= part.Tokens
		case s.isCleared(e, i):
			w.tokens -= part.Tokens - min(part.Tokens, placeholderTokens)
		case part.Shrinks && !s.isFixed(e.Place()):
			w.results++
			// A read shortens it, so it is no reason to cut anything else.
			if p.Trims() && s.isTooLarge(part, p) {
				w.tokens -= part.Tokens - shortestTokens
			}
		}
	}
	return w
}

func (s *State) count(e *Entry, p window.Policy) {
	place := e.Place()
	w := s.weigh(e, p)
	s.Count += w.count
	s.Tokens += w.tokens
	s.Results += w.results
	if s.isFixed(place) {
		s.Fixed += w.count
	}
	if s.inHead(place) && e.Replaces == 0 {
		s.HeadTokens += w.tokens
	}
	if e.Role == User && place > s.Turn {
		s.Turn = place
		s.InTurn = 0
	}
	if p.Strategy == window.Summarize && place >= s.Turn {
		s.InTurn += w.count
	}
	if e.Role == User || e.Role == Model {
		s.Seen = max(s.Seen, place)
	}
}

// countCarried counts the instructions at Carry with the head. weigh leaves them out.
func (s *State) countCarried(e *Entry) {
	for _, part := range e.Parts {
		if part.Kind == Instructions {
			s.Tokens += part.Tokens
			s.HeadTokens += part.Tokens
		}
	}
}

func (s *State) discount(e *Entry, p window.Policy) {
	w := s.weigh(e, p)
	s.Count -= min(s.Count, w.count)
	s.Tokens -= min(s.Tokens, w.tokens)
	s.Results -= min(s.Results, w.results)
	if s.isFixed(e.Place()) {
		s.Fixed -= min(s.Fixed, w.count)
	}
	if e.Place() >= s.Turn {
		s.InTurn -= min(s.InTurn, w.count)
	}
}

package fsm_test

import (
	"slices"
	"strings"
)

// The model has no cursors, counters or indexes. It works everything out afresh
// from a list of messages, and tries every cut to find the right one.

type modelPolicy struct {
	strategy               string
	budget, percent, limit int
	skip                   []string
	always, keepSystem     bool
}

type modelMessage struct {
	label          string
	seq, tokens    int
	at             string
	role           string
	types          []string
	calls, results []string

	answers []*modelMessage
	orphan  bool
	dropped bool
}

// modelWindow is every message since the latest compaction, dropped or not.
type modelWindow []*modelMessage

func (w modelWindow) stored() modelWindow {
	return slices.DeleteFunc(slices.Clone(w), func(m *modelMessage) bool { return m.dropped })
}

func (w modelWindow) tokens() (sum int) {
	for _, m := range w {
		sum += m.tokens
	}
	return sum
}

func (w modelWindow) aboveTrigger(p modelPolicy) bool {
	return w.stored().tokens()*100 > p.budget*p.percent
}

func (w modelWindow) split(p modelPolicy) (head, body modelWindow) {
	stored, n := w.stored(), 0
	for p.keepSystem && n < len(stored) && (stored[n].role == "system" || stored[n].role == "developer") {
		n++
	}
	return stored[:n:n], stored[n:]
}

func (w modelWindow) callFor(id string) *modelMessage {
	var nearest *modelMessage
	for _, m := range slices.Backward(w) {
		if id != "" && slices.Contains(m.calls, id) {
			return m
		}
		if nearest == nil && len(m.calls) > 0 {
			nearest = m
		}
	}
	if id == "" || nearest != nil && slices.Contains(nearest.calls, "") {
		return nearest
	}
	return nil
}

func (m *modelMessage) bringBack() {
	m.dropped = false
	for _, call := range m.answers {
		if call.dropped {
			call.bringBack()
		}
	}
}

func (w *modelWindow) add(m *modelMessage) {
	for _, id := range m.results {
		if call := w.callFor(id); call != nil {
			m.answers = append(m.answers, call)
		} else {
			m.orphan = true
		}
	}
	m.bringBack()
	*w = append(*w, m)
}

// cut returns the longest acceptable end of body that fits, or if none does the shortest.
func (w modelWindow) cut(fits func(modelWindow) bool) modelWindow {
	shortest := w
	for i := range w {
		if rest := w[i:]; i == 0 || rest.acceptable() {
			shortest = rest
			if fits(rest) {
				break
			}
		}
	}
	return shortest
}

func (w modelWindow) acceptable() bool {
	for _, m := range w {
		for _, call := range m.answers {
			if !slices.Contains(w, call) {
				return false
			}
		}
	}
	return !w[0].orphan || len(w) == 1
}

func (w modelWindow) enforce(p modelPolicy) {
	if p.strategy == "manual" || !p.always && !w.aboveTrigger(p) {
		return
	}
	if p.strategy == "skip_parts" {
		w.skipParts(p)
	}
	_, body := w.split(p)
	kept := body.cut(func(rest modelWindow) bool { return len(rest) <= p.limit })
	for _, m := range body[:len(body)-len(kept)] {
		m.dropped = true
	}
}

func (w modelWindow) skipParts(p modelPolicy) {
	var finished modelWindow
	for i, m := range w {
		if m.role == "user" && len(m.results) == 0 {
			finished = w[:min(i+1, len(w)-1)]
		}
	}
	_, body := w.split(p)
	for _, m := range body {
		group := body.withResults(m)
		if m.hasKind(p.skip) && !slices.ContainsFunc(group, func(g *modelMessage) bool { return !slices.Contains(finished, g) }) {
			for _, g := range group {
				g.dropped = true
			}
		}
	}
}

// withResults returns a message and all that cannot stay without it.
func (w modelWindow) withResults(call *modelMessage) modelWindow {
	group := modelWindow{call}
	for _, m := range w {
		if slices.ContainsFunc(m.answers, func(c *modelMessage) bool { return slices.Contains(group, c) }) {
			group = append(group, m)
		}
	}
	return group
}

func (m *modelMessage) hasKind(kinds []string) bool {
	for _, partType := range m.types {
		for _, kind := range kinds {
			if strings.HasPrefix(partType, kind) {
				return true
			}
		}
	}
	return false
}

func (w modelWindow) read(p modelPolicy) modelWindow {
	head, body := w.split(p)
	return append(head, body.cut(func(rest modelWindow) bool { return head.tokens()+rest.tokens() <= p.budget })...)
}

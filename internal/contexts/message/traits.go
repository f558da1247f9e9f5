package message

import (
	"fmt"
	"slices"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/request/input"
)

// A message's types are part of its window entry, which later appends read and
// write again on every node. These keep it small whatever the size of the message.
const (
	maxTypes = 256
	// typePrefixBytes is how much of a type a policy's skip_kinds can match.
	typePrefixBytes = 256
)

// Parse returns a message in the format parts as it is to be stored, and its traits, for a
// context that is cut by count. count is its entry in token_counts, or nil.
func Parse(f input.Field, count *uint64) ([]byte, window.Traits) {
	m := f.Object()
	count = givenCount(m, count)
	if f.Failed() {
		return nil, window.Traits{}
	}
	var t tracer
	s := walkParts(m, func(p part) {
		t.add(&p)
		if count == nil && !f.Failed() {
			t.Tokens += Parts.estimate(&p)
		}
	})
	if f.Failed() {
		Parts.checkLooks(m)
	}
	t.Types = typesOf(m.Get("parts"))
	if f.Failed() {
		return nil, window.Traits{}
	}
	if count != nil {
		t.Tokens = *count
	}
	t.System = s.role == turns.System
	t.OpensTurn = s.role == turns.User && !t.hasResult
	t.Reasoning = s.role == turns.Model && t.Reasoning && !t.hasOthers
	return stored(m, t.Tokens), t.Traits
}

func typesOf(parts input.Field) (types []string) {
	for _, element := range parts.Raw.Elements() {
		if partType := newPart(element, element.Get("type").Text()).Type; !slices.Contains(types, partType) {
			types = append(types, partType)
		}
		if len(types) > maxTypes {
			parts.Refuse(fmt.Sprintf("must have at most %d different types", maxTypes))
			break
		}
	}
	return types
}

var bindingFields = []string{"id", "signature", "encrypted_content", "providerOptions", "providerMetadata"}

// tracer gathers the traits of a message from its parts.
type tracer struct {
	window.Traits
	hasResult, hasOthers bool
	called               map[string]bool
}

func (t *tracer) add(p *part) {
	// Reasoning that is only text goes back to no provider, and is tied to nothing.
	isBound := p.Kind == turns.Reasoning && (p.Type != "reasoning" || p.raw.First(bindingFields...) != nil)
	t.Reasoning = t.Reasoning || isBound
	t.hasOthers = t.hasOthers || p.Kind != turns.Reasoning
	switch {
	case p.Kind == turns.Call, p.Kind == turns.SideCall, p.Kind == turns.Other && p.ID != "":
		if t.called == nil {
			t.called = map[string]bool{}
		}
		for _, id := range p.aliases() {
			t.Calls = append(t.Calls, id)
			t.called[id] = true
		}
	case p.Kind == turns.Result:
		t.hasResult = true
		if answeredHere := t.called[p.ID] || p.ID == "" && len(t.called) > 0; !answeredHere {
			t.Results = append(t.Results, p.ID)
		}
	}
}

// aliases returns each id that a call is known by, or one empty id if it has none.
func (p *part) aliases() (ids []string) {
	for _, field := range fastpacaIDs {
		if id := idText(p.raw.Get(field)); p.Type == "tool_call" && id != "" {
			ids = append(ids, id)
		}
	}
	if ids == nil {
		return []string{p.ID}
	}
	return ids
}

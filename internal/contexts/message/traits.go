package message

import (
	"fmt"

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

// toolPart says how a part type takes part in a tool exchange. A call is known
// by all of its id fields, and a result names its call by the first that it has.
type toolPart struct {
	result   bool
	idFields []string
}

var toolParts = map[string]toolPart{
	"tool_call":            {false, []string{"tool_call_id", "call_id", "id"}},
	"tool_result":          {true, []string{"tool_use_id", "tool_call_id", "call_id", "id"}},
	"tool_use":             {false, []string{"id"}},
	"tool-call":            {false, []string{"toolCallId"}},
	"tool-result":          {true, []string{"toolCallId"}},
	"function_call":        {false, []string{"call_id"}},
	"function_call_output": {true, []string{"call_id"}},
}

func describe(role string, parts input.Field) window.Traits {
	t := window.Traits{System: role == "system" || role == "developer", OpensTurn: role == "user"}
	types, calls := map[string]bool{}, map[string]bool{}
	for element := range parts.Elements() {
		part := element.Object()
		partType := part.Get("type").Text()
		if prefix := partType[:min(len(partType), typePrefixBytes)]; !types[prefix] {
			types[prefix] = true
			t.Types = append(t.Types, prefix)
		}
		if len(t.Types) > maxTypes {
			parts.Refuse(fmt.Sprintf("must have at most %d different types", maxTypes))
		}

		tool, ok := toolParts[partType]
		// An AI SDK UI part, tool-<name> with a state, holds call and result in one.
		selfContained := (partType == "tool-call" || partType == "tool-result") && part.Get("state").IsSet()
		if !ok || selfContained || t.System {
			continue
		}
		ids := tool.ids(part)
		if !tool.result {
			t.Calls = append(t.Calls, ids...)
			for _, id := range ids {
				calls[id] = true
			}
			continue
		}
		t.OpensTurn = false
		if answeredHere := calls[ids[0]] || ids[0] == "" && len(calls) > 0; !answeredHere {
			t.Results = append(t.Results, ids[0])
		}
	}
	return t
}

// ids returns the part's ids, or one empty id if it has none.
func (p toolPart) ids(part input.Object) []string {
	var ids []string
	for _, name := range p.idFields {
		switch id := part.Get(name).Raw; {
		case id.IsNumber():
			ids = append(ids, string(id))
		case id.Text() != "":
			ids = append(ids, id.Text())
		}
	}
	if ids == nil {
		return []string{""}
	}
	return ids
}

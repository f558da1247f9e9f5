package message

import (
	"fmt"
	"slices"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// pydanticAI is Pydantic AI's requests and responses. A request's parts say whose it is.
type pydanticAI struct{}

func (pydanticAI) split(m input.Object) shape {
	s := roleOf(m.Get("kind"), "request", "response")
	for element := range m.Get("parts").Elements() {
		s.parts = append(s.parts, pydanticPart(typedPart(element, "part_kind")))
	}
	if s.author == "request" {
		s.role = turns.System
		if slices.ContainsFunc(s.parts, func(p part) bool { return p.Type == "user-prompt" || p.Type == "speech" || p.Kind == turns.Result }) {
			s.role = turns.User
		}
		// Without a prompt, it has instructions, or asks for the last answer again.
		s.follows = slices.ContainsFunc(s.parts, func(p part) bool { return p.Type == "retry-prompt" || p.Type == "retry-feedback" })
	}
	return s
}

func pydanticPart(p part) part {
	raw := p.raw
	id, name, content := raw.Get("tool_call_id"), raw.Get("tool_name"), raw.Get("content")
	switch p.Type {
	case "system-prompt":
		return p.withText(turns.Instructions, content)
	case "user-prompt", "text":
		return p.withText(turns.Content, content)
	case "thinking":
		return p.withText(turns.Reasoning, content)
	case "compaction":
		p.Kind = turns.Compaction
	case "tool-call":
		return p.as(turns.Call, id, name).withInput(raw.Get("args"))
	case "builtin-tool-call":
		return p.as(turns.Other, id, name).withInput(raw.Get("args"))
	case "builtin-tool-return":
		p = p.withText(turns.Other, content)
	case "tool-return", "retry-prompt":
		if !name.IsSet() {
			return p.withText(turns.Content, content)
		}
		p = p.withText(turns.Result, content).as(turns.Result, id, name)
		// The content of the library's own kinds of tool has a schema.
		if content != nil && !raw.Get("tool_kind").IsSet() {
			p.output = content
			p.stub = "%s"
		}
	}
	return p
}

func (pydanticAI) text(role, text string) []byte {
	kind, partKind := "request", role+"-prompt"
	if role == "assistant" {
		kind, partKind = "response", "text"
	}
	return fmt.Appendf(nil, `{"kind":"%s","parts":[{"part_kind":%s,"content":%s}]}`, kind, rawjson.Quote(partKind), rawjson.Quote(text))
}

func (pydanticAI) failure(call turns.Part, _ rawjson.Value) []byte {
	const result = `{"part_kind":"tool-return","tool_name":%s,"tool_call_id":%s,"content":%s}`
	return fmt.Appendf(nil, result, rawjson.Quote(call.Name), rawjson.Quote(call.ID), noResult)
}

func (pydanticAI) wrap(results []byte) []byte {
	return fmt.Appendf(nil, `{"kind":"request","parts":[%s]}`, results)
}

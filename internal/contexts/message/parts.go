package message

import (
	"fmt"
	"strings"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// partsDialect is Fastpaca's messages: a role, and typed parts. People put each provider's
// own blocks there, so it knows their pairs too.
type partsDialect struct{}

// fastpacaIDs are the fields that may have the id of a tool_call or a tool_result, the surest first.
var fastpacaIDs = []string{"tool_use_id", "tool_call_id", "call_id", "id"}

func (partsDialect) split(m input.Object) shape {
	var parts []part
	s := walkParts(m, func(p part) { parts = append(parts, p) })
	s.parts = parts
	return s
}

// walkParts is split without the list, of which this format has no limit.
func walkParts(m input.Object, each func(part)) shape {
	s := roleOf(m.Get("role"))
	parts := m.Get("parts")
	if !parts.IsSet() && m.Get("content").IsPresent() {
		m.Refuse(`has "content" and no "parts"; send {"role":"user","parts":[{"type":"text","text":"..."}]}`)
	}
	if metadata := m.Get("metadata"); metadata.IsSet() && !metadata.Raw.IsObject() {
		metadata.Want("an object")
	}

	// Chat Completions has its calls and results outside of the content.
	isResult := s.role == turns.Tool && (m.Get("tool_call_id").IsSet() || s.author == "function") && !hasResult(parts.Raw)
	for element := range parts.Elements() {
		p := typedPart(element, "type")
		if p.Type != "text" && s.role != turns.System {
			p = wrappedPart(p)
		}
		if !isResult {
			each(p)
		}
	}
	switch {
	case isResult:
		each(chatResult(m.Raw, parts.Raw))
	case s.role == turns.Tool && !hasResult(parts.Raw):
		s.role = turns.Model
	case s.role == turns.Model && (m.Get("tool_calls").IsSet() || m.Get("function_call").IsSet()):
		for call := range chatCalls(m.Raw) {
			each(call)
		}
	}
	return s
}

func hasResult(parts rawjson.Value) bool {
	for _, element := range parts.Elements() {
		if wrappedPart(newPart(element, element.Get("type").Text())).Kind == turns.Result {
			return true
		}
	}
	return false
}

func wrappedPart(p part) part {
	raw := p.raw
	var read part
	switch {
	case raw.First("functionCall", "function_call", "functionResponse", "function_response").IsObject():
		read = geminiPart(raw)
	case raw.First("toolUse", "toolResult", "reasoningContent").IsObject():
		read = bedrockBlock(raw)
	case p.Type == "tool_call", p.Type == "tool-call" && raw.Get("tool_call_id") != nil:
		return p.as(turns.Call, raw.First(fastpacaIDs...), raw.First("name", "tool_name"))
	case p.Type == "tool_result", p.Type == "tool-return":
		output := raw.First("content", "output", "result", "payload")
		read = p.as(turns.Result, raw.First(fastpacaIDs...), nil).withOutput(output, textBlock)
		if output.IsObject() {
			read.output = output
			read.stub = `{"output":%s}`
		}
	case strings.Contains(p.Type, "-"), p.Type == "reasoning":
		read = aiPart(p)
	default:
		read = anthropicBlock(p)
		if read.Kind == turns.Content {
			read = responsesItem(p)
		}
		if read.Kind == turns.Other && read.ID == "" {
			read.Kind = turns.Content
		}
	}
	read.Type = p.Type
	return read
}

func (partsDialect) text(role, text string) []byte {
	return fmt.Appendf(nil, `{"role":%s,"parts":[`+textBlock+`]}`, rawjson.Quote(role), rawjson.Quote(text))
}

// failure is never called: there is no one shape for a result, so such a call is left out.
func (partsDialect) failure(turns.Part, rawjson.Value) []byte { return nil }

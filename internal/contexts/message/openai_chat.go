package message

import (
	"fmt"
	"iter"
	"slices"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// chat is OpenAI's Chat Completions. Compatible servers add roles and fields, and some
// give a call no id.
type chat struct{}

func (chat) split(m input.Object) shape {
	s := roleOf(m.Get("role"))
	content := m.Get("content")
	if s.role == turns.Tool {
		if content.IsSet() && !content.Raw.IsString() && !content.Raw.IsArray() {
			content.Want("a string or an array")
		}
		s.parts = []part{chatResult(m.Raw, content.Raw)}
		return s
	}
	if content.IsSet() || s.role != turns.Model || m.Get("parts").IsPresent() {
		s.addContent(content, plainBlock)
	}
	if s.role != turns.Model {
		return s
	}
	for name, value := range m.Fields() {
		switch field := name.Text(); {
		case !value.IsSet():
		case field == "reasoning_content", field == "reasoning", field == "reasoning_details", field == "thinking_blocks":
			s.parts = append(s.parts, newPart(value, "reasoning").withText(turns.Reasoning, value))
		case field == "refusal", field == "audio":
			s.parts = append(s.parts, newPart(value, field))
		}
	}
	if calls := m.Get("tool_calls"); calls.IsSet() {
		for call := range calls.Elements() {
			call.Object()
		}
	}
	s.parts = slices.AppendSeq(s.parts, chatCalls(m.Raw))
	return s
}

func chatCalls(m rawjson.Value) iter.Seq[part] {
	return func(yield func(part) bool) {
		for _, call := range m.Get("tool_calls").Elements() {
			tool := call.First("function", "custom")
			if !yield(newPart(call, "tool_call").as(turns.Call, call.Get("id"), tool.Get("name")).withInput(tool.First("arguments", "input"))) {
				return
			}
		}
		if call := m.Get("function_call"); call.IsObject() {
			yield(newPart(call, "function_call").as(turns.Call, nil, call.Get("name")).withInput(call.Get("arguments")))
		}
	}
}

func chatResult(m, content rawjson.Value) part {
	return newPart(m, "tool_result").as(turns.Result, m.Get("tool_call_id"), m.First("name", "tool_name")).withOutput(content, textBlock)
}

func (chat) text(role, text string) []byte {
	return fmt.Appendf(nil, `{"role":%s,"content":%s}`, rawjson.Quote(role), rawjson.Quote(text))
}

func (chat) failure(call turns.Part, _ rawjson.Value) []byte {
	if call.Type == "function_call" {
		return fmt.Appendf(nil, `{"role":"function","name":%s,"content":%s}`, rawjson.Quote(call.Name), noResult)
	}
	return fmt.Appendf(nil, `{"role":"tool","tool_call_id":%s,"content":%s}`, rawjson.Quote(call.ID), noResult)
}

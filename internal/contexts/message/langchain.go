package message

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// langChain is LangChain's messages in their three serialised forms: with the fields in data
// (messages_to_dict), in kwargs (dumpd, and toJSON in JavaScript), or at the top (model_dump).
type langChain struct{}

// langChainFields returns a message's fields, and its type in the short form, or "" if it is not LangChain's.
func langChainFields(m input.Object) (fields input.Field, kind string) {
	fields, kind = *m.Field, m.Get("type").Raw.Text()
	if kind == "constructor" {
		fields = m.Get("kwargs")
		for _, name := range m.Get("id").Raw.Elements() {
			kind = name.Text()
		}
	} else if m.Get("data").Raw.IsObject() {
		fields = m.Get("data")
	}
	switch kind = strings.ToLower(strings.TrimSuffix(strings.TrimSuffix(kind, "Chunk"), "Message")); kind {
	case "human", "ai", "system", "developer", "tool", "function", "chat", "generic":
		return fields, kind
	}
	return fields, ""
}

func (langChain) split(m input.Object) shape {
	inner, kind := langChainFields(m)
	if kind == "" {
		m.Get("type").Refuse("must be human, ai, system, tool, function, chat or the constructor of one of those")
	}
	fields := inner.Object()
	content := fields.Get("content")
	s := shapeOf(kind)
	switch kind {
	case "chat", "generic":
		s = roleOf(fields.Get("role"))
	case "tool", "function":
		result := newPart(m.Raw, "tool_result").as(turns.Result, fields.Get("tool_call_id").Raw, fields.Get("name").Raw)
		s.parts = []part{result.withOutput(content.Raw, textBlock)}
		return s
	}

	// A provider's own form of a call may be among the content, and in additional_kwargs.
	copies := map[string][]rawjson.Value{}
	extra := fields.Get("additional_kwargs").Raw
	for _, call := range extra.Get("tool_calls").Elements() {
		copies[call.Get("id").Text()] = []rawjson.Value{call}
	}
	if content.Raw.IsString() {
		s.addString(content.Raw)
	} else if !content.Raw.IsArray() {
		content.Want("a string or an array")
	}
	for _, block := range content.Raw.Elements() {
		switch p := newPart(block, cmp.Or(block.Get("type").Text(), "text")); p.Type {
		case "tool_use", "tool_call", "function_call":
			id := block.First("call_id", "id").Text()
			copies[id] = append(copies[id], block)
		case "thinking", "reasoning", "redacted_thinking", "reasoning_content":
			p.Kind = turns.Reasoning
			s.parts = append(s.parts, p)
		default:
			s.parts = append(s.parts, p)
		}
	}
	calls := langChainCalls(inner.Raw)
	if len(calls) == 0 {
		calls = slices.Collect(chatCalls(extra))
	}
	for _, call := range calls {
		call.copies = copies[call.ID]
		s.parts = append(s.parts, call)
	}
	return s
}

// langChainCalls includes calls whose arguments did not parse, since those are sent to the provider too.
func langChainCalls(fields rawjson.Value) (calls []part) {
	for _, list := range [...]string{"tool_calls", "invalid_tool_calls"} {
		for _, call := range fields.Get(list).Elements() {
			calls = append(calls, newPart(call, "tool_call").as(turns.Call, call.Get("id"), call.Get("name")).withInput(call.Get("args")))
		}
	}
	return calls
}

func (langChain) text(role, text string) []byte {
	return langChain{}.textLike(role, text, rawjson.Value(`{"data":{}}`))
}

func (langChain) textLike(role, text string, like rawjson.Value) []byte {
	kind := cmp.Or(map[string]string{"user": "human", "assistant": "ai"}[role], role)
	return langChainMessage(kind, `"content":`+string(rawjson.Quote(text)), like)
}

func (langChain) failure(call turns.Part, from rawjson.Value) []byte {
	const fields = `"content":%s,"tool_call_id":%s,"name":%s,"status":"error"`
	return langChainMessage("tool", fmt.Sprintf(fields, noResult, rawjson.Quote(call.ID), rawjson.Quote(call.Name)), from)
}

// langChainMessage returns a message in the form of another.
func langChainMessage(kind, fields string, like rawjson.Value) []byte {
	switch {
	case like.Get("kwargs") != nil:
		// The path of the class differs between the languages.
		path := []byte("[")
		var last rawjson.Value
		for _, name := range like.Get("id").Elements() {
			if last != nil {
				path = append(append(path, last...), ',')
			}
			last = name
		}
		class := cmp.Or(map[string]string{"human": "Human", "ai": "AI", "system": "System", "tool": "Tool"}[kind], kind) + "Message"
		return fmt.Appendf(nil, `{"lc":1,"type":"constructor","id":%s%s],"kwargs":{%s}}`, path, rawjson.Quote(class), fields)
	case like.Get("data") != nil:
		return fmt.Appendf(nil, `{"type":%s,"data":{%s}}`, rawjson.Quote(kind), fields)
	}
	return fmt.Appendf(nil, `{"type":%s,%s}`, rawjson.Quote(kind), fields)
}

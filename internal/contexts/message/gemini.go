package message

import (
	"fmt"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// gemini is the contents of Google's Gemini API. Its SDK for Python writes names in snake
// case, and null for each field that is not set.
type gemini struct{}

func (gemini) split(m input.Object) shape {
	s := shapeOf("user")
	if role := m.Get("role"); role.IsSet() && !role.Raw.Is("") {
		s = roleOf(role, "user", "model", "tool", "function", "system")
	}
	for element := range m.Get("parts").Elements() {
		if partType := element.Object().Get("type"); partType.IsPresent() {
			partType.Refuse("is no field of a Gemini part")
		}
		s.parts = append(s.parts, geminiPart(element.Raw))
	}
	return s
}

func geminiPart(raw rawjson.Value) part {
	name, value := soleField(raw, "type", "thought", "thoughtSignature", "thought_signature", "videoMetadata", "video_metadata",
		"mediaResolution", "media_resolution", "partMetadata", "part_metadata")
	p := newPart(raw, name)
	switch name {
	case "functionCall", "function_call":
		return p.as(turns.Call, value.Get("id"), value.Get("name")).withInput(value.Get("args"))
	case "functionResponse", "function_response":
		p = p.as(turns.Result, value.Get("id"), value.Get("name"))
		p.data = orEmpty(value.Get("response"))
		if p.data.IsObject() {
			p.output = p.data
			p.stub = `{"output":%s}`
		}
		if media := value.Get("parts"); media.IsSet() {
			p.blocks = media
			p.copies = []rawjson.Value{media}
		}
	case "text":
		p = p.withText(turns.Content, value)
		if string(raw.Get("thought")) == "true" {
			p.Kind = turns.Reasoning
		} else if len(value) == len(emptyText) {
			p.Kind = turns.Marker
		}
	case "":
		p.Kind = turns.Marker
	case "executableCode", "executable_code", "codeExecutionResult", "code_execution_result",
		"toolCall", "tool_call", "toolResponse", "tool_response":
		p.Kind = turns.Other
	}
	return p
}

func (gemini) text(role, text string) []byte {
	if role == "assistant" {
		role = "model"
	}
	return fmt.Appendf(nil, `{"role":%s,"parts":[{"text":%s}]}`, rawjson.Quote(role), rawjson.Quote(text))
}

func (gemini) failure(call turns.Part, _ rawjson.Value) []byte {
	field, id := "functionResponse", ""
	if call.Type == "function_call" {
		field = "function_response"
	}
	if call.ID != "" {
		id = fmt.Sprintf(`"id":%s,`, rawjson.Quote(call.ID))
	}
	return fmt.Appendf(nil, `{"%s":{%s"name":%s,"response":{"error":%s}}}`, field, id, rawjson.Quote(call.Name), noResult)
}

func (gemini) wrap(results []byte) []byte {
	return fmt.Appendf(nil, `{"role":"user","parts":[%s]}`, results)
}

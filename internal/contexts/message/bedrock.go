package message

import (
	"fmt"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// bedrock is Amazon Bedrock's Converse API. A block has one field, which names its type.
type bedrock struct{}

func (bedrock) split(m input.Object) shape {
	s := roleOf(m.Get("role"), "user", "assistant", "system")
	for element := range m.Get("content").Elements() {
		if blockType := element.Object().Get("type"); blockType.IsPresent() {
			blockType.Refuse("is no field of a Converse block")
		}
		s.parts = append(s.parts, bedrockBlock(element.Raw))
	}
	return s
}

func bedrockBlock(raw rawjson.Value) part {
	name, value := soleField(raw, "type")
	p := newPart(raw, name)
	switch name {
	case "toolUse":
		kind := turns.Call
		if value.Get("type").Is("server_tool_use") {
			kind = turns.SideCall
		}
		return p.as(kind, value.Get("toolUseId"), value.Get("name")).withInput(value.Get("input"))
	case "toolResult":
		p = p.as(turns.Result, value.Get("toolUseId"), nil)
		if value.Get("type").IsSet() { // of a tool that the provider ran
			return p
		}
		return p.withOutput(value.Get("content"), `{"text":%s}`)
	case "reasoningContent":
		p = p.withText(turns.Reasoning, value.Get("reasoningText").Get("text"))
		p.cost = uint64(len(value.Get("redactedContent")) / reasoningBytes)
	case "cachePoint":
		return p.withText(turns.Marker, nil)
	}
	return p
}

func (bedrock) text(role, text string) []byte {
	return fmt.Appendf(nil, `{"role":%s,"content":[{"text":%s}]}`, rawjson.Quote(role), rawjson.Quote(text))
}

// failure sets no status, which only some models take.
func (bedrock) failure(call turns.Part, _ rawjson.Value) []byte {
	return fmt.Appendf(nil, `{"toolResult":{"toolUseId":%s,"content":[{"text":%s}]}}`, rawjson.Quote(call.ID), noResult)
}

func (bedrock) wrap(results []byte) []byte { return anthropic{}.wrap(results) }

package message

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// aiSDK is the AI SDK's model messages, which have content, and UI messages, which have parts.
type aiSDK struct{}

func (aiSDK) split(m input.Object) shape {
	s := roleOf(m.Get("role"), "user", "assistant", "system", "tool")
	s.id = m.Get("id").Raw.Text()
	content := m.Get("parts")
	if !content.IsSet() {
		content = m.Get("content")
	}
	if (s.role == turns.Tool || m.Get("parts").IsSet()) && !content.Raw.IsArray() {
		content.Want("an array")
	}
	s.addContent(content, aiPart)
	return s
}

func aiPart(p part) part {
	raw := p.raw
	switch {
	case p.Type == "text":
	case raw.Get("state").IsSet() && (strings.HasPrefix(p.Type, "tool-") || p.Type == "dynamic-tool"):
		return uiToolPart(p)
	case p.Type == "tool-call":
		kind := turns.Call
		if string(raw.Get("providerExecuted")) == "true" {
			kind = turns.SideCall
		}
		return p.as(kind, raw.Get("toolCallId"), raw.Get("toolName")).withInput(raw.First("input", "args"))
	case p.Type == "tool-result":
		return aiResult(p.as(turns.Result, raw.Get("toolCallId"), raw.Get("toolName")))
	case p.Type == "tool-approval-request":
		return p.withText(turns.SideCall, nil).as(turns.SideCall, raw.Get("approvalId"), nil)
	case p.Type == "tool-approval-response":
		return p.withText(turns.Result, nil).as(turns.Result, raw.Get("approvalId"), nil)
	case p.Type == "reasoning":
		return p.withText(turns.Reasoning, raw.Get("text"))
	case p.Type == "step-start", strings.HasPrefix(p.Type, "source-"):
		return p.withText(turns.Marker, nil) // the model is not shown these
	}
	return p
}

func aiResult(p part) part {
	output := p.raw.Get("output")
	value := output.Get("value")
	switch kind := output.Get("type").Text(); {
	case kind == "content":
		return p.withOutput(value, textBlock)
	case value == nil:
		return p
	case strings.HasPrefix(kind, "error-"):
		p.stub = `{"type":"error-text","value":%s}`
	default:
		p.stub = `{"type":"text","value":%s}`
	}
	p.data = value
	p.output = output
	return p
}

// uiToolPart reads a part that has both a call and, in time, its result.
func uiToolPart(p part) part {
	raw := p.raw
	p = p.as(turns.Pending, raw.Get("toolCallId"), raw.Get("toolName"))
	if state := raw.Get("state").Text(); strings.HasPrefix(state, "output-") {
		p.Kind = turns.Exchange
	}
	if p.Name == "" {
		p.Name = strings.TrimPrefix(p.Type, "tool-")
	}
	p.data = orEmpty(raw.Get("input"))
	p.blocks = raw.First("output", "errorText")
	// The output of a tool that the provider ran is checked against that tool's schema.
	if p.Kind == turns.Exchange && string(raw.Get("providerExecuted")) != "true" {
		p.output = p.blocks
		p.stub = "%s"
	}
	return p
}

func (aiSDK) text(role, text string) []byte { return chat{}.text(role, text) }

// textLike makes a UI message's id from the text and the other message, so that a repeat has the same.
func (aiSDK) textLike(role, text string, like rawjson.Value) []byte {
	if !like.Get("parts").IsSet() {
		return aiSDK{}.text(role, text)
	}
	id := sha256.Sum256(fmt.Append(nil, like.Get("id").Text(), role, text))
	return fmt.Appendf(nil, `{"id":"%x","role":%s,"parts":[`+textBlock+`]}`, id[:8], rawjson.Quote(role), rawjson.Quote(text))
}

func (aiSDK) failure(call turns.Part, _ rawjson.Value) []byte {
	const result = `{"type":"tool-result","toolCallId":%s,"toolName":%s,"output":{"type":"error-text","value":%s}}`
	return fmt.Appendf(nil, result, rawjson.Quote(call.ID), rawjson.Quote(call.Name), noResult)
}

func (aiSDK) wrap(results []byte) []byte {
	return fmt.Appendf(nil, `{"role":"tool","content":[%s]}`, results)
}

package message

import (
	"fmt"
	"strings"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// responses is OpenAI's Responses API, whose messages are items. It also reads the items of
// the Agents SDK for JavaScript, which have callId for call_id and _result for _output.
type responses struct{}

const (
	inputTextBlock = `{"type":"input_text","text":%s}`
	shellOutput    = `[{"stdout":"","stderr":%s,"outcome":{"type":"exit","exit_code":1}}]`
	// blankScreen is a PNG of one pixel. A computer call takes no text as its result.
	blankScreen = `"data:image/png;base64,iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGP4DwABAQEAsTj2FAAAAABJRU5ErkJggg=="`
)

// closings has, for each call that the application answers, the item that closes it. Its
// arguments are the call's id and the error.
var closings = map[string]string{
	"function_call":        `{"type":"function_call_output","call_id":%s,"output":%s}`,
	"custom_tool_call":     `{"type":"custom_tool_call_output","call_id":%s,"output":%s}`,
	"local_shell_call":     `{"type":"local_shell_call_output","call_id":%[1]s,"id":%[1]s,"output":%s}`,
	"shell_call":           `{"type":"shell_call_output","call_id":%s,"output":` + shellOutput + `}`,
	"apply_patch_call":     `{"type":"apply_patch_call_output","call_id":%s,"status":"failed","output":%s}`,
	"computer_call":        `{"type":"computer_call_output","call_id":%[1]s,"output":{"type":"computer_screenshot","image_url":` + blankScreen + `}}`,
	"tool_search_call":     `{"type":"tool_search_output","call_id":%[1]s,"execution":"client","tools":[]}`,
	"mcp_approval_request": `{"type":"mcp_approval_response","approval_request_id":%s,"approve":false,"reason":%s}`,
}

func (responses) split(m input.Object) shape {
	s := splitItem(m)
	s.id = m.Get("id").Raw.Text()
	return s
}

func splitItem(m input.Object) shape {
	itemType := m.Get("type")
	isReference := !itemType.IsSet() && !m.Get("role").IsPresent() && m.Get("id").Raw.IsString()
	if isReference {
		return shape{author: "item_reference", parts: []part{responsesItem(newPart(m.Raw, "item_reference"))}}
	}
	if !itemType.IsSet() || itemType.Text() == "message" {
		s := roleOf(m.Get("role"), "user", "assistant", "system", "developer")
		s.addContent(m.Get("content"), plainBlock)
		return s
	}
	item := responsesItem(newPart(m.Raw, itemType.Text()))
	s := shape{author: item.Type, parts: []part{item}}
	switch {
	case item.Kind == turns.Result:
		s.role = turns.Tool
	case shapeOf(m.Get("role").Raw.Text()).role == turns.System:
		s.role = turns.System
	}
	// An approved call needs its approval, and a call that a program made needs the program.
	s.follows = m.Get("approval_request_id").IsSet() || m.Get("caller").Raw.First("caller_id", "callerId") != nil
	return s
}

func responsesItem(p part) part {
	item := p.raw
	id := item.First("call_id", "callId")
	switch {
	case p.Type == "reasoning":
		// A summary is not shown to the model.
		p = p.withText(turns.Reasoning, item.Get("content"))
		p.cost = uint64(len(item.Get("encrypted_content")) / reasoningBytes)
		return p
	case p.Type == "compaction":
		p.Kind = turns.Compaction
		return p
	case p.Type == "mcp_approval_request":
		return p.as(turns.Call, item.Get("id"), item.Get("name")).withInput(item.Get("arguments"))
	case p.Type == "mcp_approval_response":
		return p.as(turns.Result, item.Get("approval_request_id"), nil)
	case p.Type == "local_shell_call_output":
		return responsesOutput(p.as(turns.Result, item.First("call_id", "id"), nil))
	case p.Type == "function_call_output", id != nil && (strings.HasSuffix(p.Type, "_output") || strings.HasSuffix(p.Type, "_result")):
		return responsesOutput(p.as(turns.Result, id, item.Get("name")))
	case p.Type == "function_call", closings[p.Type] != "" && id != nil && !item.Get("execution").Is("server"):
		return p.as(turns.Call, id, item.Get("name")).withInput(item.First("arguments", "input", "action", "actions", "operation"))
	}
	return p.as(turns.Other, id, nil)
}

func responsesOutput(p part) part {
	output := p.raw.Get("output")
	switch {
	case p.Type == "shell_call_output" && output.IsArray():
		p.data = output
		p.output = output
		p.stub = `[{"stdout":%s,"stderr":"","outcome":{"type":"exit","exit_code":0}}]`
		for _, chunk := range output.Elements() {
			if outcome := chunk.Get("outcome"); outcome.IsObject() {
				p.stub = `[{"stdout":%s,"stderr":"","outcome":` + strings.ReplaceAll(string(outcome), "%", "%%") + `}]`
			}
		}
	case output.Get("type").Is("computer_screenshot"):
		field := "image_url"
		if output.Get("data") != nil {
			field = "data"
		}
		p.blocks = output
		p.output = output
		p.stub = `{"type":"computer_screenshot","` + field + `":` + blankScreen + `}%.0s`
	case output.IsObject() && p.Type == "function_call_result":
		p.blocks = output
		p.output = output
		p.stub = textBlock
	case output.IsSet():
		return p.withOutput(output, inputTextBlock)
	}
	return p
}

func (responses) text(role, text string) []byte { return chat{}.text(role, text) }

func (responses) failure(call turns.Part, from rawjson.Value) []byte {
	id := rawjson.Quote(call.ID)
	if from.Get("callId") == nil {
		return fmt.Appendf(nil, closings[call.Type], id, noResult)
	}
	switch call.Type {
	case "function_call":
		const result = `{"type":"function_call_result","callId":%s,"name":%s,"status":"completed","output":` + textBlock + `}`
		return fmt.Appendf(nil, result, id, rawjson.Quote(call.Name), noResult)
	case "computer_call":
		return fmt.Appendf(nil, `{"type":"computer_call_result","callId":%s,"output":{"type":"computer_screenshot","data":%s}}`, id, blankScreen)
	}
	return fmt.Appendf(nil, strings.NewReplacer("call_id", "callId", "exit_code", "exitCode").Replace(closings[call.Type]), id, noResult)
}

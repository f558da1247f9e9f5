package fsm_test

import (
	"fmt"
	"regexp"
	"strings"
)

// sdk writes messages as one format's SDK does, and finds calls and results in them by pattern,
// without the code under test.
type sdk struct {
	format                  string
	system, user, assistant string
	// thought is reasoning. Alone, it is a message; else a part that goes before the calls.
	thought string
	// call and result take an id, and result a text. calls and results put them in one
	// message; without those, each is a message.
	call, calls, result, results string
	callID, resultID             string
	// isLax says that results need not directly follow their calls.
	isLax bool
}

var sdks = []sdk{
	{
		format: "openai-chat", system: `{"role":"system","content":%q}`, user: `{"role":"user","content":%q}`, assistant: `{"role":"assistant","content":%q}`,
		call: `{"id":%q,"type":"function","function":{"name":"run","arguments":"{}"}}`, calls: `{"role":"assistant","content":null,"tool_calls":[%s]}`,
		result: `{"role":"tool","tool_call_id":%q,"content":%q}`, callID: `"id":"(c\d+)"`, resultID: `"tool_call_id":"(c\d+)"`,
	},
	{
		format: "openai-responses", system: `{"role":"developer","content":%q}`, user: `{"role":"user","content":%q}`,
		assistant: `{"type":"message","role":"assistant","content":[{"type":"output_text","text":%q}]}`,
		thought:   `{"type":"reasoning","id":"rs_1","summary":[]}`, isLax: true,
		call: `{"type":"function_call","id":"fc_1","call_id":%q,"name":"run","arguments":"{}"}`, result: `{"type":"function_call_output","call_id":%q,"output":%q}`,
		callID: `"call_id":"(c\d+)","name"`, resultID: `_output","call_id":"(c\d+)"`,
	},
	{
		format: "openai-responses", system: `{"role":"system","content":%q}`, user: `{"role":"user","content":%q}`, assistant: `{"role":"assistant","content":%q}`,
		call: `{"type":"mcp_approval_request","id":%q,"name":"run","arguments":"{}"}`, isLax: true,
		result: `{"type":"mcp_approval_response","approval_request_id":%q,"approve":true,"reason":"%.9s"}`, callID: `"id":"(c\d+)"`, resultID: `request_id":"(c\d+)"`,
	},
	{
		format: "anthropic", system: `{"role":"system","content":%q}`, user: `{"role":"user","content":%q}`, assistant: `{"role":"assistant","content":%q}`,
		thought: `{"type":"thinking","thinking":"hm","signature":"c2ln"}`,
		call:    `{"type":"tool_use","id":%q,"name":"run","input":{}}`, calls: `{"role":"assistant","content":[%s]}`,
		result: `{"type":"tool_result","tool_use_id":%q,"content":[{"type":"text","text":%q}]}`, results: `{"role":"user","content":[%s]}`,
		callID: `"id":"(c\d+)"`, resultID: `"tool_use_id":"(c\d+)"`,
	},
	{
		format: "gemini", user: `{"role":"user","parts":[{"text":%q}]}`, assistant: `{"role":"model","parts":[{"text":%q}]}`,
		thought: `{"text":"hm","thought":true}`,
		call:    `{"functionCall":{"id":%q,"name":"run","args":{}}}`, calls: `{"role":"model","parts":[%s]}`,
		result: `{"functionResponse":{"id":%q,"name":"run","response":{"text":%q}}}`, results: `{"role":"user","parts":[%s]}`,
		callID: `Call":{"id":"(c\d+)"`, resultID: `Response":{"id":"(c\d+)"`,
	},
	{
		format: "gemini", user: `{"role":"user","parts":[{"text":%q}]}`, assistant: `{"role":"model","parts":[{"text":%q}]}`,
		call: `{"text":null,"function_call":{"id":null,"name":%q}}`, calls: `{"role":"model","parts":[%s]}`,
		result: `{"function_response":{"name":%q,"response":{"text":%q}}}`, results: `{"role":"user","parts":[%s]}`,
		callID: `"id":null,"name":"(c\d+)"`, resultID: `function_response":{"name":"(c\d+)"`,
	},
	{
		format: "bedrock", user: `{"role":"user","content":[{"text":%q}]}`, assistant: `{"role":"assistant","content":[{"text":%q}]}`,
		thought: `{"reasoningContent":{"reasoningText":{"text":"hm"}}}`,
		call:    `{"toolUse":{"toolUseId":%q,"name":"run","input":{}}}`, calls: `{"role":"assistant","content":[%s]}`,
		result: `{"toolResult":{"toolUseId":%q,"content":[{"text":%q}]}}`, results: `{"role":"user","content":[%s]}`,
		callID: `toolUse":{"toolUseId":"(c\d+)"`, resultID: `toolResult":{"toolUseId":"(c\d+)"`,
	},
	{
		format: "ai-sdk", system: `{"role":"system","content":%q}`, user: `{"role":"user","content":%q}`, assistant: `{"role":"assistant","content":%q}`,
		thought: `{"type":"reasoning","text":"hm"}`,
		call:    `{"type":"tool-call","toolCallId":%q,"toolName":"run","input":{}}`, calls: `{"role":"assistant","content":[%s]}`,
		result: `{"type":"tool-result","toolCallId":%q,"toolName":"run","output":{"type":"json","value":[%q]}}`, results: `{"role":"tool","content":[%s]}`,
		callID: `call","toolCallId":"(c\d+)"`, resultID: `result","toolCallId":"(c\d+)"`,
	},
	{
		format: "langchain", system: `{"type":"system","data":{"content":%q}}`, user: `{"type":"human","data":{"content":%q}}`, assistant: `{"type":"ai","data":{"content":%q}}`,
		call: `{"name":"run","args":{},"id":%q}`, calls: `{"type":"ai","data":{"content":"","tool_calls":[%s]}}`,
		result: `{"type":"tool","data":{"tool_call_id":%q,"content":%q}}`, callID: `"id":"(c\d+)"`, resultID: `"tool_call_id":"(c\d+)"`,
	},
	{
		format: "pydantic-ai", system: `{"kind":"request","parts":[{"part_kind":"system-prompt","content":%q}]}`,
		user: `{"kind":"request","parts":[{"part_kind":"user-prompt","content":%q}]}`, assistant: `{"kind":"response","parts":[{"part_kind":"text","content":%q}]}`,
		thought: `{"part_kind":"thinking","content":"hm"}`,
		call:    `{"part_kind":"tool-call","tool_name":"run","tool_call_id":%q}`, calls: `{"kind":"response","parts":[%s]}`,
		result: `{"part_kind":"tool-return","tool_name":"run","tool_call_id":%q,"content":%q}`, results: `{"kind":"request","parts":[%s]}`,
		callID: `call","tool_name":"run","tool_call_id":"(c\d+)"`, resultID: `return","tool_name":"run","tool_call_id":"(c\d+)"`,
	},
	{
		format: "parts", system: `{"role":"system","parts":[{"type":"text","text":%q}]}`, user: `{"role":"user","parts":[{"type":"text","text":%q}]}`,
		assistant: `{"role":"assistant","parts":[{"type":"text","text":%q}]}`, thought: `{"type":"reasoning","text":"hm"}`,
		call: `{"type":"tool_use","id":%q}`, calls: `{"role":"assistant","parts":[%s]}`,
		result: `{"type":"tool_result","tool_use_id":%q,"content":%q}`, results: `{"role":"user","parts":[%s]}`,
		callID: `"id":"(c\d+)"`, resultID: `"tool_use_id":"(c\d+)"`,
	},
}

func together(wrapper string, parts []string) []string {
	if wrapper == "" {
		return parts
	}
	return []string{fmt.Sprintf(wrapper, strings.Join(parts, ","))}
}

func matchesOf(pattern *regexp.Regexp, text string) (ids []string) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		ids = append(ids, match[1])
	}
	return ids
}

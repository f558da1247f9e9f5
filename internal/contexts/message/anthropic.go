package message

import (
	"fmt"
	"strings"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// anthropic is Anthropic's Messages API.
type anthropic struct{}

func (anthropic) split(m input.Object) shape {
	s := roleOf(m.Get("role"), "user", "assistant", "system")
	s.addContent(m.Get("content"), anthropicBlock)
	for _, p := range s.parts {
		// Code that the provider runs made this call, and is waiting for it.
		s.follows = s.follows || p.Kind == turns.Call && p.raw.Get("caller").Get("tool_id").IsSet()
	}
	return s
}

func anthropicBlock(p part) part {
	block := p.raw
	switch {
	case p.Type == "tool_use":
		return p.as(turns.Call, block.Get("id"), block.Get("name")).withInput(block.Get("input"))
	case p.Type == "server_tool_use", p.Type == "mcp_tool_use":
		return p.as(turns.SideCall, block.Get("id"), block.Get("name")).withInput(block.Get("input"))
	case p.Type == "tool_result":
		return p.as(turns.Result, block.Get("tool_use_id"), nil).withOutput(block.Get("content"), textBlock)
	case strings.HasSuffix(p.Type, "_tool_result") && block.Get("tool_use_id").IsSet():
		// Each of these has a schema of its own, which no placeholder would fit.
		return p.as(turns.Result, block.Get("tool_use_id"), nil)
	case p.Type == "thinking":
		return p.withText(turns.Reasoning, block.Get("thinking"))
	case p.Type == "redacted_thinking":
		p.Kind = turns.Reasoning
	case p.Type == "compaction":
		p.Kind = turns.Compaction
	}
	return p
}

func (anthropic) text(role, text string) []byte { return chat{}.text(role, text) }

func (anthropic) failure(call turns.Part, _ rawjson.Value) []byte {
	return fmt.Appendf(nil, `{"type":"tool_result","tool_use_id":%s,"content":%s,"is_error":true}`, rawjson.Quote(call.ID), noResult)
}

func (anthropic) wrap(results []byte) []byte {
	return fmt.Appendf(nil, `{"role":"user","content":[%s]}`, results)
}

package message

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// owners maps a type of content block to the only format that has it.
var owners = map[string]string{
	"image_url": "openai-chat", "input_text": "openai-responses", "output_text": "openai-responses",
	"input_image": "openai-responses", "input_file": "openai-responses",
	"tool_use": "anthropic", "tool_result": "anthropic", "server_tool_use": "anthropic", "redacted_thinking": "anthropic",
	"tool-call": "ai-sdk", "tool-result": "ai-sdk", "tool-approval-request": "ai-sdk", "tool-approval-response": "ai-sdk",
}

// maxParts bounds the memory for one message's list of parts.
const maxParts = 100_000

// split checks that a message has the format, and lists its parts.
func (f *Format) split(m input.Object) shape {
	if len(m.Raw) > maxParts && countParts(m.Raw) > maxParts {
		m.Refuse(fmt.Sprintf("must have at most %d parts", maxParts))
	}
	if m.Failed() {
		return shape{}
	}
	s := f.dialect.split(m)
	if f != Parts || m.Failed() {
		f.checkLooks(m)
	}
	return s
}

// splitStored lists no parts for a message with too many, as a context that is cut by count may have.
func (f *Format) splitStored(body rawjson.Value) shape {
	if len(body) > maxParts && countParts(body) > maxParts {
		return shapeOf(body.Get("role").Text())
	}
	return f.dialect.split(input.Stored(body).Object)
}

// countParts counts the elements of each list that some format has parts in.
func countParts(object rawjson.Value) (count int) {
	for name, value := range object.Fields() {
		switch name.Text() {
		case "data", "kwargs", "additional_kwargs":
			count += countParts(value)
		case "content", "parts", "tool_calls", "invalid_tool_calls":
			for range value.Elements() {
				count++
			}
		}
	}
	return count
}

// checkLooks refuses a message that can only be in another format, and adds to any other
// refusal what the message looks like.
func (f *Format) checkLooks(m input.Object) {
	switch likely := guess(m); {
	case len(likely) == 0 || slices.Contains(likely, f.Name):
	case m.Failed():
		m.Explain("The message " + f.advice(likely))
	case len(likely) == 1:
		m.Refuse(f.advice(likely))
	}
}

// Guess returns the format that a message looks most like.
func Guess(message rawjson.Value) *Format {
	return Lookup(cmp.Or(guess(input.Stored(message).Object)...))
}

func (f *Format) advice(likely []string) string {
	return fmt.Sprintf(`looks like the format %s, but the context holds %s. PUT {"message_format":"%s"} to a context that has no messages yet`,
		inWords(likely), f.Name, likely[0])
}

// guess returns the formats that a message looks like, the likeliest first.
func guess(m input.Object) []string {
	role, content, parts := m.Get("role").Raw, m.Get("content").Raw, m.Get("parts").Raw
	kind := m.Get("kind").Raw
	if _, langChainKind := langChainFields(m); langChainKind != "" && role == nil {
		return []string{"langchain"}
	}
	switch {
	case parts.IsArray() && (kind.Is("request") || kind.Is("response")):
		return []string{"pydantic-ai"}
	case parts.IsArray() && content == nil:
		return guessByParts(m, parts)
	case role == nil && m.Get("type").Raw.IsString():
		return []string{"openai-responses"}
	case role == nil:
		return nil
	case m.Get("tool_calls").IsSet(), m.Get("tool_call_id").IsSet(), role.Is("tool") && content.IsString():
		return []string{"openai-chat"}
	}
	for _, block := range content.Elements() {
		switch blockType := block.Get("type"); {
		case blockType == nil && block.IsObject():
			return []string{"bedrock"}
		case owners[blockType.Text()] != "":
			return []string{owners[blockType.Text()]}
		case blockType.Is("thinking") && block.Get("signature") != nil, (blockType.Is("image") || blockType.Is("document")) && block.Get("source") != nil:
			return []string{"anthropic"}
		case blockType.Is("image") && block.Get("image") != nil:
			return []string{"ai-sdk"}
		}
	}
	switch {
	case content.IsArray():
		return []string{"openai-chat", "anthropic", "ai-sdk"}
	case content != nil:
		return []string{"openai-chat", "openai-responses", "anthropic", "ai-sdk"}
	}
	return nil
}

func guessByParts(m input.Object, parts rawjson.Value) []string {
	isUI := m.Get("id").IsSet()
	for _, p := range parts.Elements() {
		if p.IsObject() && p.Get("type") == nil {
			return []string{"gemini"}
		}
		isUI = isUI || strings.HasPrefix(p.Get("type").Text(), "tool-")
	}
	if isUI {
		return []string{"ai-sdk", "parts"}
	}
	return []string{"parts", "ai-sdk"}
}

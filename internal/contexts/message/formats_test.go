package message_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"image"
	"image/png"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
)

func outline(format, text string) (string, turns.Outline, error) {
	doc, err := input.Parse([]byte(`{"message":`+text+`}`), "")
	if err != nil {
		return "", turns.Outline{}, err
	}
	body, o := message.Lookup(format).Outline(doc.Get("message"), nil)
	return string(body), o, doc.Err()
}

func showOutline(o turns.Outline) string {
	words := []string{[]string{"model", "user", "tool", "system"}[o.Role]}
	if o.Follows {
		words = append(words, "follows")
	}
	kinds := strings.Fields("content other marker instructions reasoning compaction call side result pending exchange")
	for _, p := range o.Parts {
		word := strings.TrimRight(kinds[p.Kind]+":"+p.ID+":"+p.Name, ":")
		if p.Shrinks {
			word += "*"
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

// samples has a message of each kind that an SDK's types know. A star marks an output that can be replaced.
var samples = []struct{ format, text, want string }{
	{"openai-chat", `{"role":"developer","content":[{"type":"text","text":"a"}]}`, "system content"},
	{"openai-chat", `{"content":null,"refusal":null,"role":"assistant","function_call":null,"tool_calls":null}`, "model"},
	{"openai-chat", `{"role":"assistant","reasoning_content":"hm","tool_calls":[{"id":"a","type":"custom","custom":{"name":"n","input":"x"}}]}`, "model reasoning call:a:n"},
	{"openai-chat", `{"role":"assistant","content":"","tool_calls":[{"function":{"name":"n","arguments":{}}}]}`, "model marker call::n"},
	{"openai-chat", `{"role":"assistant","function_call":{"name":"n","arguments":"{}"}}`, "model call::n"},
	{"openai-chat", `{"role":"function","name":"n","content":"x"}`, "tool result::n*"},
	{"openai-chat", `{"role":"assistant","content":[{"type":"thinking","thinking":[{"type":"text","text":"a"}]},{"type":"novel"}]}`, "model content content"},

	{"openai-responses", `{"id":"msg_1"}`, "model other"},
	{"openai-responses", `{"type":"novel_item","payload":1}`, "model other"},
	{"openai-responses", `{"type":"additional_tools","role":"developer","tools":[]}`, "system other"},
	{"openai-responses", `{"type":"compaction","encrypted_content":"x"}`, "model compaction"},
	{"openai-responses", `{"type":"computer_call","call_id":"a","action":{}}`, "model call:a"},
	{"openai-responses", `{"type":"computer_call_output","call_id":"a","output":{"type":"computer_screenshot","file_id":"f"}}`, "tool result:a*"},
	{"openai-responses", `{"type":"local_shell_call_output","id":"a","output":"x"}`, "tool result:a*"},
	{"openai-responses", `{"type":"shell_call_output","call_id":"a","output":[{"stdout":"%d","stderr":"","outcome":{"type":"timeout"}}]}`, "tool result:a*"},
	{"openai-responses", `{"type":"tool_search_call","call_id":"a","execution":"client","arguments":{}}`, "model call:a"},
	{"openai-responses", `{"type":"tool_search_call","call_id":null,"execution":"server","arguments":{}}`, "model other"},
	{"openai-responses", `{"type":"mcp_approval_request","id":"a","name":"n","arguments":"{}"}`, "model call:a:n"},
	{"openai-responses", `{"type":"mcp_approval_response","approval_request_id":"a","approve":true}`, "tool follows result:a"},
	{"openai-responses", `{"type":"mcp_call","id":"b","approval_request_id":"a"}`, "model follows other"},
	{"openai-responses", `{"type":"program","call_id":"p","code":"x"}`, "model other:p"},
	{"openai-responses", `{"type":"function_call","callId":"a","name":"n","arguments":"{}"}`, "model call:a:n"},
	{"openai-responses", `{"type":"function_call_result","callId":"a","name":"n","output":{"type":"text","text":"x"}}`, "tool result:a:n*"},

	{"anthropic", `{"role":"user","content":[{"type":"tool_result","tool_use_id":"a"},{"type":"text","text":"and"}]}`, "tool result:a content"},
	{"anthropic", `{"role":"assistant","content":[{"type":"redacted_thinking","data":"x"},{"type":"mcp_tool_use","id":"a","name":"n"},{"type":"mcp_tool_result","tool_use_id":"a"}]}`, "model reasoning side:a:n result:a"},
	{"anthropic", `{"role":"assistant","content":[{"type":"tool_use","id":"a","name":"n","input":{},"caller":{"tool_id":"s"}}]}`, "model follows call:a:n"},

	{"gemini", `{"parts":[{"text":"a"}]}`, "user content"},
	{"gemini", `{"parts":[{"text":null,"function_call":{"id":null,"args":{},"name":"n"},"thought":null}],"role":"model"}`, "model call::n"},
	{"gemini", `{"role":"model","parts":[{"thought":true,"text":"a"},{"thoughtSignature":"x"},{"executableCode":{}}]}`, "model reasoning marker other"},
	{"gemini", `{"role":"user","parts":[{"functionResponse":{"name":"n","response":{},"parts":[{"inlineData":{}}]}}]}`, "tool result::n*"},

	{"bedrock", `{"role":"assistant","content":[{"toolUse":{"toolUseId":"a","name":"n","type":"server_tool_use"}},{"toolResult":{"toolUseId":"a","type":"x","content":[]}}]}`, "model side:a:n result:a"},
	{"bedrock", `{"role":"user","content":[{"toolResult":{"toolUseId":"a","content":[{"json":{}}]}},{"cachePoint":{}}]}`, "tool result:a* marker"},

	{"ai-sdk", `{"role":"assistant","content":[{"type":"tool-call","toolCallId":"a","toolName":"n"},{"type":"tool-approval-request","approvalId":"p"}]}`, "model call:a:n side:p"},
	{"ai-sdk", `{"role":"tool","content":[{"type":"tool-result","toolCallId":"a","output":{"type":"json","value":[1]}},{"type":"tool-result","toolCallId":"b","output":{"type":"execution-denied"}}]}`, "tool result:a* result:b"},
	{"ai-sdk", `{"id":"m","role":"assistant","parts":[{"type":"step-start"},{"type":"tool-n","toolCallId":"a","state":"output-available","output":{}},{"type":"dynamic-tool","toolName":"d","toolCallId":"b","state":"approval-requested"}]}`, "model marker exchange:a:n* pending:b:d"},

	{"langchain", `{"type":"human","data":{"content":["a",{"type":"text","text":"b"}]}}`, "user content content"},
	{"langchain", `{"lc":1,"type":"constructor","id":["langchain_core","messages","AIMessageChunk"],"kwargs":{"content":[{"type":"tool_use","id":"a"}],"tool_calls":[{"id":"a","name":"n"}],"invalid_tool_calls":[{"id":"b","name":"n"}]}}`, "model call:a:n call:b:n"},
	{"langchain", `{"type":"tool","content":"x","tool_call_id":"a"}`, "tool result:a*"},
	{"langchain", `{"type":"chat","data":{"role":"system","content":"x"}}`, "system content"},

	{"pydantic-ai", `{"kind":"request","parts":[{"part_kind":"system-prompt","content":"a"},{"part_kind":"user-prompt","content":"b"}]}`, "user instructions content"},
	{"pydantic-ai", `{"kind":"request","parts":[{"part_kind":"retry-prompt","content":[{}],"tool_name":"n","tool_call_id":"a"}]}`, "tool follows result:a:n*"},
	{"pydantic-ai", `{"kind":"request","parts":[{"part_kind":"retry-prompt","content":"again","tool_name":null,"tool_call_id":"a"}]}`, "system follows content"},

	{"parts", `{"role":"assistant","parts":[],"tool_calls":[{"id":"a","function":{"name":"n"}}],"token_count":1,"metadata":{}}`, "model call:a:n"},
	{"parts", `{"role":"tool","tool_call_id":"a","parts":[{"type":"text","text":"x"}],"token_count":1,"metadata":{}}`, "tool result:a*"},
	{"parts", `{"role":"user","parts":[{"type":"toolResult","toolResult":{"toolUseId":"a","content":[]}},{"type":"x","functionResponse":{"name":"n"}}],"token_count":1,"metadata":{}}`, "tool result:a* result::n"},
}

func TestOutlines(t *testing.T) {
	for _, sample := range samples {
		body, o, err := outline(sample.format, sample.text)
		if got := showOutline(o); got != sample.want || body != sample.text || err != nil {
			t.Errorf("%s %s\n got %s (%v), stored as %s\nwant %s", sample.format, sample.text, got, err, body, sample.want)
		}
	}
}

func TestAWrongShapeNamesItsFormat(t *testing.T) {
	typical := map[string]string{
		"openai-chat":      `{"role":"assistant","content":null,"tool_calls":[{"id":"a","function":{"name":"n"}}]}`,
		"openai-responses": `{"type":"function_call","call_id":"a","name":"n"}`,
		"anthropic":        `{"role":"assistant","content":[{"type":"tool_use","id":"a","name":"n"}]}`,
		"gemini":           `{"role":"user","parts":[{"text":"a"}]}`,
		"bedrock":          `{"role":"user","content":[{"text":"a"}]}`,
		"ai-sdk":           `{"role":"assistant","content":[{"type":"tool-call","toolCallId":"a"}]}`,
		"langchain":        `{"type":"human","data":{"content":"a"}}`,
		"pydantic-ai":      `{"kind":"request","parts":[{"part_kind":"user-prompt","content":"a"}]}`,
		"parts":            `{"role":"user","parts":[{"type":"text","text":"a"}]}`,
	}
	for sent, text := range typical {
		for held := range typical {
			_, _, err := outline(held, text)
			if held == sent || held == "ai-sdk" && sent == "parts" {
				if err != nil {
					t.Errorf("%s to %s: %v", sent, held, err)
				}
			} else if err == nil || !strings.Contains(err.Error(), `PUT {"message_format":"`+sent+`"}`) {
				t.Errorf("%s to %s: %v", sent, held, err)
			}
		}
	}
}

func encoded(content []byte) string { return base64.StdEncoding.EncodeToString(content) }

func picture(width, height int) string {
	var file bytes.Buffer
	_ = png.Encode(&file, image.NewGray(image.Rect(0, 0, width, height))) // a buffer cannot fail
	return encoded(file.Bytes())
}

// The costs of images are the examples in each provider's guide.
func TestEstimates(t *testing.T) {
	user := func(block string, args ...any) string {
		return `{"role":"user","content":[` + fmt.Sprintf(block, args...) + `]}`
	}
	const (
		chatImage   = `{"type":"image_url","image_url":{"url":"data:image/png;base64,%s","detail":"%s"}}`
		claudeFile  = `{"type":"%s","source":{"type":"base64","media_type":"%s","data":"%s"}}`
		geminiFile  = `{"parts":[{"inline_data":{"mime_type":"%s","data":"%s"}}]}`
		bedrockFile = `{"document":{"name":"a","format":"%s","source":{"bytes":"%s"}}}`
	)
	pdf := encoded([]byte("%PDF-1.4 /Type /Pages" + strings.Repeat(" <</Type /Page>>", 3)))
	words := strings.Repeat("some words here ", 300)
	wav := encoded(slices.Concat([]byte("RIFF....WAVEfmt ............\x10\x27\x00\x00"), make([]byte, 100_000)))
	opaque := strings.Repeat("gAAAAABpIOBE-GFc", 200)
	for _, test := range []struct {
		format, text string
		want         uint64
	}{
		{"openai-chat", user(chatImage, picture(1024, 1024), "high"), 765},
		{"openai-chat", user(chatImage, picture(2048, 4096), "high"), 1105},
		{"openai-chat", user(chatImage, picture(2048, 4096), "low"), 85},
		{"openai-chat", user(`{"type":"image_url","image_url":{"url":"https://example.com/a"}}`), 765},
		{"openai-chat", user(`{"type":"input_audio","input_audio":{"format":"wav","data":"%s"}}`, wav), 100},
		{"openai-chat", fmt.Sprintf(`{"role":"assistant","tool_calls":[{"id":"a","function":{"name":"n","arguments":%q}}]}`, words), 900},
		{"openai-responses", user(`{"type":"input_file","file_id":"file-1"}`), 2000},
		{"openai-responses", fmt.Sprintf(`{"type":"reasoning","summary":[{"type":"summary_text","text":%q}],"encrypted_content":%q}`, words, opaque), 50},
		{"openai-responses", fmt.Sprintf(`{"type":"compaction","encrypted_content":%q}`, opaque), 400},
		{"openai-responses", fmt.Sprintf(`{"type":"novel_item","payload":%q}`, words), 900},
		{"anthropic", user(claudeFile, "image", "image/png", picture(200, 200)), 54},
		{"anthropic", user(claudeFile, "image", "image/png", picture(1000, 1000)), 1334},
		{"anthropic", user(claudeFile, "image", "image/png", picture(4000, 3000)), 1600},
		{"anthropic", user(claudeFile, "document", "application/pdf", pdf), 6750},
		{"anthropic", user(`{"type":"image","source":{"type":"file","file_id":"f"}}`), 1200},
		{"anthropic", user(`{"type":"document","source":{"type":"text","media_type":"text/plain","data":%q}}`, words), 900},
		{"anthropic", user(`{"type":"tool_result","tool_use_id":"a","content":[{"type":"text","text":%q},{"type":"image","source":{"type":"url","url":"https://a"}}]}`, words), 2100},
		{"anthropic", fmt.Sprintf(`{"role":"assistant","content":[{"type":"thinking","thinking":"hm","signature":%q}]}`, opaque), 1},
		{"gemini", fmt.Sprintf(geminiFile, "image/png", picture(384, 384)), 258},
		{"gemini", fmt.Sprintf(geminiFile, "image/png", strings.NewReplacer("+", "-", "/", "_").Replace(picture(960, 540))), 1548},
		{"gemini", fmt.Sprintf(geminiFile, "application/pdf", pdf), 774},
		{"gemini", fmt.Sprintf(geminiFile, "audio/wav", wav), 320},
		{"gemini", fmt.Sprintf(geminiFile, "text/plain", encoded([]byte(words))), 900},
		{"gemini", `{"parts":[{"fileData":{"fileUri":"gs://a","mimeType":"video/mp4"}}]}`, 17700},
		{"bedrock", user(bedrockFile, "txt", encoded([]byte(words))), 900},
		{"bedrock", user(bedrockFile, "pdf", pdf), 999},
		{"bedrock", user(`{"image":{"format":"png","source":{"s3Location":{"uri":"s3://a"}}}}`), 1200},
		{"ai-sdk", user(`{"type":"image","image":"https://example.com/a.png"}`), 1200},
		{"langchain", fmt.Sprintf(`{"type":"human","content":[{"type":"image","base64":"%s","mime_type":"image/png"}]}`, picture(1000, 1000)), 1334},
		{"pydantic-ai", `{"kind":"request","parts":[{"part_kind":"user-prompt","content":["a",{"kind":"image-url","url":"https://a"}]}]}`, 1200},
		{"parts", fmt.Sprintf(`{"role":"user","parts":[{"type":"image","image":{"format":"png","source":{"bytes":%q}}}]}`, opaque), 1200},
		{"parts", fmt.Sprintf(`{"role":"user","parts":[{"type":"file","url":"data:text/csv;base64,%s"}]}`, encoded([]byte(words))), 900},
		{"parts", `{"role":"user","parts":[{"type":"file","mediaType":"image/png","url":"https://example.com/a.png"}]}`, 1200},
		{"parts", fmt.Sprintf(`{"role":"assistant","parts":[{"type":"reasoning","encrypted_content":%q}]}`, opaque), 50},
	} {
		const frame = 45 // the message, and the JSON around the file
		if _, o, err := outline(test.format, test.text); err != nil || o.Tokens < test.want || o.Tokens > test.want+frame {
			t.Errorf("%s %.150s: %d tokens (%v), want %d and a few", test.format, test.text, o.Tokens, err, test.want)
		}
	}
}

func TestShortenedResultKeepsItsEndsAndItsBudget(t *testing.T) {
	text := "first " + strings.Repeat(chinese+" plain words ", 2000) + "last"
	body, o, err := outline("anthropic", fmt.Sprintf(`{"role":"user","content":[{"type":"tool_result","tool_use_id":"a","content":%q}]}`, text))
	if err != nil {
		t.Fatal(err)
	}
	short := string(message.Lookup("anthropic").Alter([]byte(body), &turns.Item{Parts: o.Parts, Edits: []turns.Edit{{Action: turns.Shorten, Tokens: 500}}}))
	_, again, err := outline("anthropic", short)
	if err != nil || again.Tokens < 400 || again.Tokens > 505 || strings.Contains(short, "\uFFFD") ||
		!strings.Contains(short, `"content":"first `) || !strings.Contains(short, "Result shortened") || !strings.HasSuffix(short, `last"}]}`) {
		t.Errorf("%d tokens (%v): %s", again.Tokens, err, short)
	}
}

// Whatever a format lets in, it can show, copy and edit, and takes back as edited.
func FuzzFormats(f *testing.F) {
	for _, sample := range samples {
		f.Add(sample.format, sample.text, byte(1))
		f.Add(sample.format, sample.text, byte(2))
		f.Add(sample.format, sample.text, byte(3))
	}
	f.Fuzz(func(t *testing.T, name, text string, action byte) {
		format := message.Lookup(name)
		if format == nil {
			return
		}
		body, o, err := outline(name, text)
		if err != nil {
			return
		}
		format.Read([]byte(body))
		if copied := format.OutlineStored([]byte(body), o.Tokens); showOutline(copied) != showOutline(o) || copied.Tokens != o.Tokens {
			t.Errorf("%+v was copied as %+v", o, copied)
		}
		data, _ := o.MarshalBinary()
		if err := new(turns.Outline).UnmarshalBinary(data); err != nil {
			t.Errorf("%+v: %v", o, err)
		}
		for i, part := range o.Parts {
			item := turns.Item{Parts: o.Parts, Edits: make([]turns.Edit, len(o.Parts))}
			item.Edits[i] = turns.Edit{Action: turns.Action(action % 4), Tokens: part.Tokens / 2}
			if part.Kind == turns.Call && format.Rules.Closes != turns.ByLeavingOut && action%4 == 1 {
				item = turns.Item{Made: true, Failed: o.Parts[i : i+1]}
			}
			if altered := format.Alter([]byte(body), &item); !jsontext.Value(altered).IsValid() {
				t.Errorf("%s became %s", body, altered)
			}
		}
	})
}

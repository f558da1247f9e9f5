package message_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tiktoken-go/tokenizer/codec"
)

const chinese = "今天早上我去了公司附近的咖啡店，点了一杯热拿铁和一份三明治，然后坐在窗边一边吃早餐一边阅读最新的技术新闻报道。"

func estimate(t *testing.T, parts string) uint64 {
	t.Helper()
	_, traits, err := parse(`{"role":"user","parts":[` + parts + `]}`)
	if err != nil {
		t.Fatal(err)
	}
	return traits.Tokens
}

func textPart(text string) string {
	quoted, _ := json.Marshal(text) // a string cannot fail
	return `{"type":"text","text":` + string(quoted) + `}`
}

// count is the tokenizer's own count of the whole text.
func count(t *testing.T, text string) uint64 {
	t.Helper()
	n, err := codec.NewO200kBase().Count(text)
	if err != nil {
		t.Fatal(err)
	}
	return uint64(n)
}

func TestChineseIsNotCountedByLength(t *testing.T) {
	if n, got := len([]rune(chinese)), estimate(t, textPart(chinese)); n != 55 || got < 30 || got > 45 {
		t.Errorf("%d characters are %d tokens, want 55 and about 35", n, got)
	}
}

func TestPartsAreCountedAsTextOrJSON(t *testing.T) {
	const call = `{"type":"tool_call","name":"查找","payload":{"skus":["A-19",1.10],"ok":true}}`
	for parts, want := range map[string]uint64{
		textPart("hello world") + "," + textPart("hello"): 3,
		`{"type":"output_text","text":"hello world"}`:     2,
		textPart("<|endoftext|>"):                         count(t, "<|endoftext|>"),
		call:                                              count(t, call),
		strings.Replace(call, "查找", `\u67e5\u627e`, 1):    count(t, call),
	} {
		if got := estimate(t, parts); got != want {
			t.Errorf("%s is %d tokens, want %d", parts, got, want)
		}
	}
}

// Each of these takes a payload in base64.
var media = map[string]string{
	"Anthropic image":       `{"type":"image","source":{"type":"base64","media_type":"image/png","data":"%s"}}`,
	"Anthropic document":    `{"type":"document","source":{"data":"%s","type":"base64","media_type":"application/pdf"}}`,
	"Anthropic tool result": `{"type":"tool_result","tool_use_id":"a","content":[{"type":"image","source":{"type":"base64","media_type":"image/png","data":"%s"}}]}`,
	"OpenAI chat image":     `{"type":"image_url","image_url":{"url":"data:image\/jpeg;base64,%s"}}`,
	"OpenAI audio":          `{"type":"input_audio","input_audio":{"data":"%s","format":"wav"}}`,
	"OpenAI file":           `{"type":"input_file","filename":"a.pdf","file_data":"%s"}`,
	"OpenAI tool result":    `{"type":"function_call_output","call_id":"a","output":[{"type":"input_image","image_url":"data:image/png;base64,%s"}]}`,
	"OpenAI generated":      `{"type":"image_generation_call","id":"ig_1","status":"completed","result":"%s"}`,
	"AI SDK image":          `{"type":"image","image":"%s"}`,
	"AI SDK file":           `{"type":"file","mediaType":"application/pdf","data":"%s"}`,
	"AI SDK UI file":        `{"type":"file","mediaType":"image/png","url":"data:image/png;name=a;base64,%s"}`,
	"AI SDK tool result":    `{"type":"tool-result","toolCallId":"a","output":{"type":"content","value":[{"type":"media","mediaType":"image/png","data":"%s"}]}}`,
}

func TestMediaCostsAFlatAmount(t *testing.T) {
	for name, part := range media {
		small, large := fmt.Sprintf(part, "iVBORw=="), fmt.Sprintf(part, strings.Repeat("iVBORw0KGg+/", 2000))
		one := estimate(t, small)
		if one < 1200 || one > 1300 || estimate(t, large) != one || estimate(t, small+","+large) != 2*one {
			t.Errorf("%s: %d tokens when small and %d when large, want 1200 and a little JSON for each", name, one, estimate(t, large))
		}
	}
}

func TestWhatOnlyLooksLikeMediaIsCounted(t *testing.T) {
	for _, part := range []string{
		`{"type":"tool_result","format":"json","data":"ok"}`,
		`{"type":"file","mediaType":"text/plain","data":"hello"}`,
		`{"type":"tool_result","content":[{"type":"file","name":"a.png","url":"https://example.com/a.png"}]}`,
		`{"type":"tool_result","signature":"def add(a: int, b: int) -> int  # the sum"}`,
		`{"type":"tool_result","data":"abc123"}`,
		`{"type":"tool_result","format":"json","result":"success"}`,
		`{"type":"tool_result","content":"data: {\"a\":1,\"b\":2}"}`,
		`{"type":"document","source":{"type":"text","media_type":"text/plain","data":"Plain words."}}`,
	} {
		if got, want := estimate(t, part), count(t, part); got != want {
			t.Errorf("%s is %d tokens, want %d", part, got, want)
		}
	}
}

func TestLongTextCountsAsIfUnsplit(t *testing.T) {
	for name, unit := range map[string]string{
		"prose":    "It's the quick brown fox, who didn't jump 12345 times.\n\n",
		"code":     "\tif err != nil {\n\t\treturn  fmt.Errorf(\"x: %w\", err)\n\t}\n",
		"Chinese":  chinese,
		"minified": `{"identifier":1234567,"description":"internationalization"},`,
		"Hindi":    "नमस्ते\u00a0 दुनिया। ",
	} {
		// Each shift puts the boundary of a piece at another place in the unit.
		for shift := range 3 {
			text := strings.Repeat("x ", 2*shift) + strings.Repeat(unit, 17_000/len(unit)+1)
			if got, want := estimate(t, textPart(text)), count(t, text); got != want {
				t.Errorf("%s, shifted by %d: %d tokens, want %d", name, shift, got, want)
			}
		}
	}
}

func TestAnEndlessWordIsSplitBetweenCharacters(t *testing.T) {
	const n = 6000
	if got, want := estimate(t, textPart(strings.Repeat("鑫", n))), n*count(t, "鑫"); got != want {
		t.Errorf("%d tokens, want %d", got, want)
	}
}

// BenchmarkAwkwardBodies shows work that grows faster than the body: the speed
// of a shape should be about the same at both sizes.
func BenchmarkAwkwardBodies(b *testing.B) {
	fill := func(unit string, size int) string { return strings.Repeat(unit, size/len(unit)) }
	members := func(size int) string {
		var text []byte
		for i := 0; len(text) < size; i++ {
			text = fmt.Appendf(text, `"\u006b%d":0,`, i)
		}
		return string(text)
	}
	for name, parts := range map[string]func(size int) string{
		"tiny parts":  func(size int) string { return fill(`{"type":"a"},`, size) + `{"type":"a"}` },
		"results":     func(size int) string { return fill(`{"type":"tool_result"},`, size) + `{"type":"a"}` },
		"huge object": func(size int) string { return `{` + members(size) + `"type":"a"}` },
		"nested payloads": func(size int) string {
			const level = `{"data":"a","image":"a","file_data":"a","b64_json":"a","base64":"a","blob":"a","bytes":"a","x":`
			return strings.Repeat(level, 20) + `[` + fill("0,", size) + `0]` + strings.Repeat(`,"type":"a"}`, 20)
		},
		"one word":    func(size int) string { return textPart(fill("A", size)) },
		"spaces":      func(size int) string { return textPart(fill(" ", size)) },
		"backslashes": func(size int) string { return textPart(fill(`\`, size/2)) },
	} {
		for _, size := range []int{1 << 20, 16 << 20} {
			b.Run(fmt.Sprintf("%s/%dMiB", name, size>>20), func(b *testing.B) {
				text := `{"role":"user","parts":[` + parts(size) + `]}`
				b.SetBytes(int64(len(text)))
				for b.Loop() {
					if _, _, err := parse(text); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}

// FuzzCountsAreTheTokenizersOwn counts twice, so that remembered pieces count too.
func FuzzCountsAreTheTokenizersOwn(f *testing.F) {
	f.Add("It's   1234567 o'clock,\u00a0 isn't it?!\r\n\n/path  \t x\u0301y ١٢٣٤ HTTPServer's")
	f.Add(chinese + " 👍🏽 ... 'll")
	random := rand.New(rand.NewPCG(1, 1))
	alphabet := []rune("abZs'tl 12\n\r\t/.,\u0301\u00a0\u0085\u001c中٣ſ")
	for range 200 {
		text := make([]rune, 60)
		for i := range text {
			text[i] = alphabet[random.IntN(len(alphabet))]
		}
		f.Add(string(text))
	}
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ToValidUTF8(text, "")
		if len(text) > 16<<10 {
			t.Skip("a longer word is counted in parts")
		}
		for range 2 {
			if got, want := estimate(t, textPart(text)), count(t, text); got != want {
				t.Fatalf("%q is %d tokens, want %d", text, got, want)
			}
		}
	})
}

package message_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

func parse(text string) (string, window.Traits, error) {
	doc, err := input.Parse([]byte(`{"message":`+text+`}`), "")
	if err != nil {
		return "", window.Traits{}, err
	}
	body, traits := message.Parse(doc.Get("message"), nil)
	return string(body), traits, doc.Err()
}

var stored = map[string]string{
	// Key order, digits, escapes and unknown fields are the client's.
	`{"z":1.10, "parts":[{"n":9007199254740995,"type":"x","s":"\u0000<\u003c"}], "id":1e2, "token_count":7, "metadata":{"b":1,"a":2}, "role":"any"}`: `{"z":1.10,"parts":[{"n":9007199254740995,"type":"x","s":"\u0000<\u003c"}],"id":1e2,"token_count":7,"metadata":{"b":1,"a":2},"role":"any"}`,

	`{"role":"user","parts":[{"type":"text","text":"hello world"}]}`:                        `{"role":"user","parts":[{"type":"text","text":"hello world"}],"token_count":2,"metadata":{}}`,
	`{"token_count":0,"role":"user","parts":[{"type":"text","text":"ok\ud83d"}]}`:           `{"token_count":0,"role":"user","parts":[{"type":"text","text":"ok\ufffd"}],"metadata":{}}`,
	`{"token_count":null,"metadata":null,"role":"user","parts":[]}`:                         `{"token_count":0,"metadata":{},"role":"user","parts":[]}`,
	`{"seq":9,"role":"user","content":"x","parts":[],"inserted_at":"x","token_count":41.0}`: `{"role":"user","content":"x","parts":[],"token_count":41,"metadata":{}}`,
}

func TestStoredBytes(t *testing.T) {
	for sent, want := range stored {
		if got, _, err := parse(sent); got != want || err != nil {
			t.Errorf("sent %s\n got %s (%v)\nwant %s", sent, got, err, want)
		}
	}
}

var refusals = map[string]string{
	`"hi"`:                   "message must be an object, not a string",
	`{"parts":[]}`:           "message.role is required: a string",
	`{"role":"","parts":[]}`: "message.role must not be empty",
	`{"role":"user"}`:        "message.parts is required: an array",
	`{"role":"user","content":"hi"}`: `message has "content" and no "parts"; send {"role":"user","parts":[{"type":"text","text":"..."}]}. ` +
		`The message looks like the format openai-chat, openai-responses, anthropic or ai-sdk, but the context holds parts. ` +
		`PUT {"message_format":"openai-chat"} to a context that has no messages yet`,
	`{"role":"user","parts":["hi"]}`:                         "message.parts[0] must be an object, not a string",
	`{"role":"user","parts":[{"type":"a"},{"type":1}]}`:      "message.parts[1].type must be a string, not 1",
	`{"role":"user","parts":[],"metadata":[]}`:               "message.metadata must be an object, not an array",
	`{"role":"user","parts":[],"token_count":-1}`:            "message.token_count must be an integer from 0 to 1099511627776, not -1",
	`{"role":"user","parts":[],"token_count":1099511627777}`: "message.token_count must be an integer from 0 to 1099511627776, not 1099511627777",
}

func TestRefusals(t *testing.T) {
	for sent, want := range refusals {
		if body, _, err := parse(sent); err == nil || err.Error() != want || body != "" {
			t.Errorf("sent %s\n got %v\nwant %s", sent, err, want)
		}
	}
}

var pairings = []struct{ role, parts, want string }{
	{"developer", `{"type":"tool_call"}`, `system calls=[] results=[]`},
	{"user", `{"type":"text"}`, `turn calls=[] results=[]`},
	{"user", `{"type":"text"},{"type":"tool_result","tool_use_id":"a"}`, `calls=[] results=["a"]`},
	{"assistant", `{"type":"tool_use","id":"a"},{"type":"tool_use","id":"\u0062"}`, `calls=["a" "b"] results=[]`},
	{"assistant", `{"type":"tool_call","id":7,"call_id":"a"}`, `calls=["a" "7"] results=[]`},
	{"assistant", `{"type":"tool_call","id":null}`, `calls=[""] results=[]`},
	{"tool", `{"type":"tool_result"}`, `calls=[] results=[""]`},
	{"assistant", `{"type":"function_call","id":"fc","call_id":"a"}`, `calls=["a"] results=[]`},
	{"assistant", `{"type":"tool-weather","toolCallId":"a","state":"input-available"},{"type":"tool-call","state":"x"}`, `calls=[] results=[]`},
	{"assistant", `{"type":"tool-call","toolCallId":"a"},{"type":"tool-result","toolCallId":"a"},{"type":"tool-result","toolCallId":"b"}`, `calls=["a"] results=["b"]`},
	{"assistant", `{"type":"tool_call"},{"type":"tool_result"}`, `calls=[""] results=[]`},
	{"assistant", `{"type":"tool_result"},{"type":"tool_call"}`, `calls=[""] results=[""]`},
}

func withParts(role, parts string) string {
	return fmt.Sprintf(`{"role":%q,"token_count":1,"parts":[%s]}`, role, parts)
}

func TestTraits(t *testing.T) {
	for _, test := range pairings {
		_, traits, err := parse(withParts(test.role, test.parts))
		got := fmt.Sprintf("calls=%q results=%q", traits.Calls, traits.Results)
		if traits.System {
			got = "system " + got
		}
		if traits.OpensTurn {
			got = "turn " + got
		}
		if got != test.want || err != nil {
			t.Errorf("%s %s\n got %s (%v)\nwant %s", test.role, test.parts, got, err, test.want)
		}
	}
}

func TestTypesStaySmall(t *testing.T) {
	long := strings.Repeat("t", 256)
	body, traits, err := parse(withParts("user", `{"type":"b"},{"type":"a"},{"type":"b"},{"type":"`+long+`1"},{"type":"`+long+`2"}`))
	if want := []string{"b", "a", long}; !slices.Equal(traits.Types, want) || err != nil || !strings.Contains(body, long+"2") {
		t.Errorf("the types are %q (%v), want %q and the body whole", traits.Types, err, want)
	}

	parts := `{"type":"0"}`
	for i := range 256 {
		parts += fmt.Sprintf(`,{"type":"%d"}`, i)
	}
	if _, _, err := parse(withParts("user", parts)); err != nil {
		t.Errorf("256 types: %v", err)
	}
	_, _, err = parse(withParts("user", parts+`,{"type":"more"}`))
	if want := "message.parts must have at most 256 different types"; err == nil || err.Error() != want {
		t.Errorf("257 types: %v, want %s", err, want)
	}
}

func FuzzParse(f *testing.F) {
	for sent := range stored {
		f.Add(sent)
	}
	for sent := range refusals {
		f.Add(sent)
	}
	for _, test := range pairings {
		f.Add(withParts(test.role, test.parts))
	}
	for _, part := range media {
		f.Add(`{"role":"user","parts":[` + fmt.Sprintf(part, "AAAA") + `]}`)
	}
	f.Fuzz(func(t *testing.T, sent string) {
		body, traits, err := parse(sent)
		if err != nil {
			return
		}
		if tokens, ok := rawjson.Value(body).Get("token_count").Uint(); !jsontext.Value(body).IsValid() || !ok || tokens != traits.Tokens {
			t.Fatalf("stored %s for %d tokens", body, traits.Tokens)
		}
		doc, _ := input.Parse([]byte(`{"message":`+sent+`}`), "")
		if got, want := rawjson.Value(body).Get("parts"), doc.Get("message").Raw.Get("parts"); !slices.Equal(got, want) {
			t.Errorf("the parts %s became %s", want, got)
		}
		// A client may put what it has read into a compaction.
		if again, same, err := parse(body); again != body || fmt.Sprint(same) != fmt.Sprint(traits) || err != nil {
			t.Errorf("sent again, %s %v became %s %v (%v)", body, traits, again, same, err)
		}
	})
}

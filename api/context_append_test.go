package api_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
)

func TestAppendAndItsGuard(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.post(chat+"/messages", with(hello, `"if_version":0`)).is(201).has(`{"seq":1,"version":1,"token_estimate":10}`)
	n.post(chat+"/messages", with(hello, `"if_version":0`)).fails(409, "conflict", "expected 0, found 1").has(`{"current_version":1}`)
	n.post(chat+"/messages", with(hello, `"if_version":null`)).is(201).has(`{"seq":2,"version":2}`)

	won := 0
	for _, r := range concurrently(8, func(int) *response { return n.post(chat+"/messages", with(hello, `"if_version":2`)) }) {
		if r.status == http.StatusCreated {
			won++
		} else {
			r.fails(409, "conflict").has(`{"current_version":3}`)
		}
	}
	if won != 1 {
		t.Errorf("%d appends passed one guard", won)
	}
}

func TestAppendRefusals(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	for m, mention := range map[string]string{
		`null`:                                        "message must be an object",
		`{"parts":[]}`:                                "message.role",
		`{"role":"","parts":[]}`:                      "message.role",
		`{"role":"user"}`:                             "message.parts",
		`{"role":"user","parts":["hi"]}`:              "message.parts[0]",
		`{"role":"user","parts":[{"type":1}]}`:        "message.parts[0].type",
		`{"role":"user","parts":[],"metadata":1}`:     "message.metadata",
		`{"role":"user","parts":[],"token_count":-1}`: "message.token_count",
		`{"role":"user","content":"hi"}`:              `"parts":[{"type":"text"`,
	} {
		n.post(chat+"/messages", `{"message":`+m+`}`).invalid(mention)
	}
	n.post(chat+"/messages", textMessage("user")).invalid("message is required")
	n.get(chat).has(`{"version":0}`)
}

func TestTokenEstimates(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	estimate := func(part, count string) *response {
		return n.post(chat+"/messages", `{"message":{"role":"user","parts":[`+part+`],"token_count":`+count+`}}`).is(201)
	}
	estimate(`{"type":"text","text":"hello world"}`, "null").has(`{"token_estimate":2}`)
	estimate(`{"type":"text","text":"hello world"}`, "0").has(`{"token_estimate":0}`)

	image := func(size int) string {
		return `{"type":"image","url":"data:image/png;base64,` + strings.Repeat("AAAA", size) + `"}`
	}
	small := estimate(image(1), "null")
	if tokens, _ := small.value("token_estimate").Uint(); tokens < 1200 || tokens > 1250 {
		small.errorf("want the flat cost and a little for the part's JSON")
	}
	estimate(image(10_000), "null").has(`{"token_estimate":%s}`, small.value("token_estimate"))
}

func TestBytesAreKept(t *testing.T) {
	t.Parallel()
	const odd = `{"z":9007199254740995,"a":1.10,"e":1E+400,"neg":-0,"s":"\u0000<>&\u00E9é\/\u2028` + "\u2028" + `","\u007a2":[]}`
	n := startNode(t)
	n.put(chat, `{"token_budget":1000,"metadata":`+odd+`,"policy":{"strategy":"manual","config":`+odd+`}}`).is(200)
	n.patch(chat+"/metadata", `{"metadata":{}}`).is(200)
	n.get(chat).contains(`"metadata":` + odd).contains(`"config":` + odd)

	members := fmt.Sprintf(`"id":9007199254740995,"parts":[{"x":%s,"type":"data"}],"metadata":%[1]s,"extra":%[1]s,"role":"user","token_count":1`, odd)
	n.post(chat+"/compact", `{"replacement":[{`+members+`}]}`).is(200)
	n.append(chat, `{`+members+`}`)
	n.get(chat + "/tail").contains(`{"seq":1,` + members + `,"inserted_at"`)
	n.get(chat + "/context").contains(`[{` + members + `,"inserted_at"`).contains(`{"seq":1,` + members)
}

func TestSeqAndInsertedAtAreTheServers(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.append(chat, with(textMessage("user"), `"seq":77,"inserted_at":"yesterday"`))
	r := n.get(chat+"/tail").has(`{"messages":[{"seq":1,"metadata":{},"inserted_at":%q}]}`, n.get(chat).text("updated_at"))
	if strings.Contains(r.body, "yesterday") {
		r.errorf("the client's time is kept")
	}
}

func TestCompact(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.append(chat, textMessage("user"), textMessage("assistant"))
	summary := `{"replacement":[` + textMessage("system") + `]}`
	n.post(chat+"/compact", with(summary, `"if_version":1`)).fails(409, "conflict").has(`{"current_version":2}`)
	n.post(chat+"/compact", `{}`).invalid("replacement is required")
	n.post(chat+"/compact", `{"replacement":[`+textMessage("user")+`,{}]}`).invalid("replacement[1].role")
	n.post(chat+"/compact", with(summary, `"if_version":2`)).is(200).has(`{"version":3}`)

	n.post(chat+"/messages", hello).has(`{"seq":3,"version":4}`)
	n.get(chat+"/context").lists("messages", "role", "system user").
		has(`{"used_tokens":20,"segments":[{"type":"summary","from_seq":1,"to_seq":2},{"type":"live","from_seq":3,"to_seq":3}]}`)

	n.post(chat+"/compact", `{"replacement":[]}`).is(200).has(`{"version":5}`)
	n.get(chat + "/context").has(`{"messages":[],"used_tokens":0,"segments":[]}`)
	n.get(chat+"/tail").lists("messages", "seq", "1 2 3")
}

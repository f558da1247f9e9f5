package api_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

const turn = chat + "/messages?window=true"

func TestATurnAnswersWithWhatAReadWould(t *testing.T) {
	inBothKinds(t, func(n *node, say talk) {
		body := `{"messages":[` + say("user", "next") + `],"token_counts":[10]}`
		r := n.post(turn+"&budget_tokens=30", body, "Idempotency-Key: a").is(201).has(`{"seq":8,"version":8}`)
		sameText(n.t, string(r.value("window")), string(n.get(chat+"/context?budget_tokens=30").value()))

		n.send(10, say("assistant", "later"))
		n.post(turn+"&budget_tokens=30", body, "Idempotency-Key: a").is(201).has(`{"seq":8,"window":{"version":9}}`)
		n.post(turn, with(body, `"if_version":1`)).is(409)
		n.post(chat+"/messages?window=yes", body).invalid("window")
		n.post(turn+"&budget_tokens=0", body).invalid("budget_tokens")
		n.get(chat).has(`{"version":9}`)
	})
}

func TestATurnNeedsRead(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	l.root.put(chat, `{}`).is(200)
	writer := l.withScopes(scope("context", "chat", "write"))
	writer.post(turn, hello).lacks("context", "chat", "read")
	writer.post("/v1/appends", appends(with(hello, `"context_id":"chat"`, `"window":true`), with(hello, `"context_id":"other"`))).
		is(200).lists("results", "status", "403 403")
	l.root.get(chat).has(`{"version":0}`)
}

func appends(list ...string) string { return `{"appends":[` + strings.Join(list, ",") + `]}` }

func TestEachOfManyAppendsHasItsOwnResult(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.put("/v1/contexts/bare", `{"message_format":"anthropic"}`).is(200)
	bare := `{"context_id":"bare","message":` + said("user", "hi") + `}`
	body := appends(
		with(hello, `"context_id":"chat"`, `"idempotency_key":"a"`),
		with(hello, `"context_id":"chat"`, `"if_version":0`),
		with(hello, `"context_id":"chat"`, `"if_version":1`),
		with(hello, `"context_id":"absent"`),
		with(hello, `"context_id":"bare"`),
		with(bare, `"window":true`),
		with(bare, `"ifVersion":1`),
		with(bare, `"idempotencyKey":"b"`),
		with(hello, `"context_id":"chat"`, `"window":true`, `"if_version":9`),
	)
	r := n.post("/v1/appends", body).is(200).lists("results", "status", "201 409 201 404 400 201 400 400 409")
	sameText(t, string(elements(r.value("results"))[5].Get("window")), string(n.get("/v1/contexts/bare/context").value()))
	n.post("/v1/appends", body).contains(`"replayed":true`).lists("results", "status", "201 409 409 404 400 201 400 400 409")
	n.post(chat+"/messages", hello, "Idempotency-Key: a").is(201).hasHeader("Idempotent-Replayed", "true")
	n.get(chat).has(`{"version":2}`)

	n.post("/v1/appends", body, "Idempotency-Key: a").invalid("idempotency_key")
	n.post("/v1/appends", with(body, `"if_version":1`)).invalid("if_version")
	n.post("/v1/appends", appends(repeated(1001, bare))).invalid("at most 1000")
	n.get(chat).has(`{"version":2}`)
}

// heldWindow is what a client keeps.
type heldWindow struct {
	id    string
	lists map[string][]string
}

// complete returns the window that an answer makes of this one, and how many messages it spared.
func (h heldWindow) complete(t *testing.T, answer rawjson.Value) (next heldWindow, spared int) {
	var stretches [][2]int
	if held := answer.Get("held"); held != nil {
		if err := json.Unmarshal(held, &stretches); err != nil {
			t.Fatal(err)
		}
	}
	next = heldWindow{answer.Get("window_id").Text(), map[string][]string{}}
	for _, name := range []string{"messages", "entries"} {
		if answer.Get(name) == nil {
			continue
		}
		var list []string
		for _, s := range stretches {
			list = append(list, h.lists[name][s[0]:s[1]]...)
		}
		spared = len(list)
		for _, element := range elements(answer.Get(name)) {
			list = append(list, string(element))
		}
		next.lists[name] = list
	}
	return next, spared
}

// randomChat makes requests to one context. Those that are refused do no harm.
type randomChat struct {
	*node
	*rand.Rand
	format string
	serial int
}

func (c *randomChat) message() string {
	c.serial++
	text, call := fmt.Sprint("m", c.serial), fmt.Sprint("c", c.serial)
	role := []string{"user", "assistant", "user", "assistant", "system"}[c.IntN(5)]
	switch hasTools := c.IntN(4) == 0; {
	case c.format == "ai-sdk":
		return uiMessage(fmt.Sprint("id", c.serial-c.IntN(3)), text)
	case c.format == "parts" && hasTools:
		return message(role, `{"type":"reasoning","text":"hm"}`)
	case c.format == "parts":
		return inParts(role, text)
	case hasTools:
		return toolUse(call)
	case c.IntN(3) == 0:
		return toolResult(fmt.Sprint("c", c.serial-1), strings.Repeat(text, 20))
	}
	return said(role, text)
}

func (c *randomChat) configure() {
	policies := []string{
		`{"strategy":"manual"}`, `{"strategy":"last_n","config":{"limit":6}}`, `{"strategy":"skip_parts","config":{"limit":9}}`,
		`{"strategy":"trim","config":{"keep_tool_results":1}}`,
	}
	c.put(chat, fmt.Sprintf(`{"message_format":%q,"token_budget":%d,"policy":%s}`, c.format, 60+c.IntN(300), policies[c.IntN(len(policies))])).is(200)
}

func (c *randomChat) change() {
	var info struct {
		Version int `json:"version"`
		LastSeq int `json:"last_seq"`
	}
	if err := json.Unmarshal(c.get(chat).value(), &info); err != nil {
		c.t.Fatal(err)
	}
	seq := max(1, info.LastSeq-c.IntN(6))
	switch c.IntN(30) {
	case 0:
		c.delete(chat + "?purge=true").is(204)
		c.configure()
	case 1, 2, 3:
		c.configure()
	case 4:
		c.post(chat+"/compact", `{"replacement":[`+c.message()+`]}`)
	case 5:
		c.summarize(c.message(), seq, info.Version)
	case 6:
		c.post(chat+"/rewind", fmt.Sprintf(`{"to_seq":%d}`, seq))
	case 7:
		c.put(fmt.Sprint(chat, "/messages/", seq), `{"message":`+c.message()+`}`)
	case 8:
		c.delete(fmt.Sprint(chat, "/messages/", seq))
	default:
		c.send(1+c.IntN(30), c.message())
	}
}

func TestWhatIsHeldAndWhatIsSentMakeAFullRead(t *testing.T) {
	t.Parallel()
	for seed, format := range []string{"parts", "parts", "anthropic", "anthropic", "ai-sdk"} {
		t.Run(fmt.Sprint(format, seed), func(t *testing.T) {
			t.Parallel()
			c := &randomChat{node: startNode(t), Rand: rand.New(rand.NewPCG(uint64(seed), 0)), format: format}
			c.configure()
			history := []heldWindow{{id: "none"}}
			total := 0
			for step := range 300 {
				c.change()
				held := history[max(0, len(history)-1-c.IntN(4)*c.IntN(4))]
				budget := fmt.Sprint("budget_tokens=", []int{50, 1000, 1000}[c.IntN(3)])
				var answer rawjson.Value
				if c.IntN(3) == 0 {
					answer = c.post(turn+"&"+budget, `{"message":`+c.message()+`}`, "Held-Window: "+held.id).is(201).value("window")
				} else {
					answer = c.get(chat+"/context?"+budget, "Held-Window: "+held.id).is(200).value()
				}
				got, spared := held.complete(t, answer)
				want, _ := heldWindow{}.complete(t, c.get(chat+"/context?"+budget).value())
				if fmt.Sprint(got.lists) != fmt.Sprint(want.lists) {
					t.Fatalf("step %d: got %s\nwant %s", step, got.lists, want.lists)
				}
				history, total = append(history, got), total+spared
			}
			if total < 100 {
				t.Errorf("only %d messages were spared", total)
			}
		})
	}
}

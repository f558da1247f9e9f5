package api_test

import (
	"fmt"
	"strings"
	"testing"
)

// These are in the format anthropic.
func said(role, text string) string { return fmt.Sprintf(`{"role":%q,"content":%q}`, role, text) }

func toolUse(id string) string {
	return fmt.Sprintf(`{"role":"assistant","content":[{"type":"tool_use","id":%q,"name":"run","input":{}}]}`, id)
}

func toolResult(id, text string) string {
	return fmt.Sprintf(`{"role":"user","content":[{"type":"tool_result","tool_use_id":%q,"content":%q}]}`, id, text)
}

// startFormat returns a node whose chat has a format, and perhaps other settings.
func startFormat(t *testing.T, format string, settings ...string) *node {
	n := startNode(t)
	n.put(chat, with(fmt.Sprintf(`{"message_format":%q}`, format), settings...)).is(200)
	return n
}

// send appends messages to chat, each with a count.
func (n *node) send(tokens int, messages ...string) {
	n.t.Helper()
	n.post(chat+"/messages", fmt.Sprintf(`{"messages":[%s],"token_counts":[%s]}`, strings.Join(messages, ","), repeated(len(messages), fmt.Sprint(tokens)))).is(201)
}

func (n *node) windowHas(seqs string) *response {
	n.t.Helper()
	window := n.get(chat + "/context").is(200)
	if window.value("entries") == nil {
		return window.lists("messages", "seq", seqs)
	}
	return window.lists("entries", "seq", seqs)
}

func TestFormatAndBudgetAreKept(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.put(chat, `{}`).is(200).has(`{"message_format":"parts","token_budget":128000,"policy":{"strategy":"manual"}}`)
	n.put(chat, `{"message_format":"gemini","token_budget":50}`).has(`{"message_format":"gemini","policy":{"strategy":"trim","config":{}}}`)
	n.put(chat, `{"message_format":"anthropic","policy":{"strategy":"manual"}}`).has(`{"token_budget":50,"policy":{"strategy":"manual"}}`)
	n.append(chat, said("user", "hi"))
	n.put(chat, `{}`).has(`{"message_format":"anthropic","token_budget":50,"policy":{"strategy":"trim"}}`)
	for body, mention := range map[string]string{
		`{"message_format":"parts"}`:                                       "cannot change from anthropic to parts",
		`{"message_format":"openai"}`:                                      "openai-chat, openai-responses",
		`{"messageFormat":"anthropic"}`:                                    "send message_format",
		`{"policy":{"strategy":"last_n","limit":1}}`:                       "policy.limit would be ignored",
		`{"policy":{"strategy":"trim","config":{"target_ratio":0.8}}}`:     "at most trigger_ratio",
		`{"policy":{"strategy":"trim","config":{"keep_tool_results":-1}}}`: "keep_tool_results",
	} {
		n.put(chat, body).invalid(mention)
	}
}

func TestBareMessagesComeBackAsSent(t *testing.T) {
	overBoth(t, func(t *testing.T, follow transport) {
		const odd = `{"seq":"mine","content":[{"n":9007199254740995,"type":"novel","s":"\u00e9<"}],"role":"user","token_count":1.10}`
		n := startFormat(t, "anthropic")
		n.post(chat+"/messages", `{"messages":[`+odd+`,`+said("assistant", "yes")+`],"token_counts":[7,null]}`).is(201).has(`{"token_estimate":12}`)
		for _, route := range []string{"/context", "/tail", "/messages"} {
			n.get(chat+route).contains(`"messages":[`+odd+`,`).lists("entries", "seq", "1 2").lists("entries", "token_count", "7 5")
		}
		n.get(chat + "/messages?after_seq=2").hasBody(`{"messages":[],"entries":[]}` + "\n")
		n.get(chat+"/messages", "Accept: application/x-ndjson").contains(`"message":`+odd+"}\n").asList().lists("lines", "token_count", "7 5")
		events := follow(n, chat+"/stream?cursor=0").gets("message 1")
		if event := events.last; string(event.Get("message")) != odd || string(event.Get("token_count")) != "7" || event.Get("inserted_at") == nil {
			t.Errorf("the event is %s", event)
		}
		events.close()
	})
}

func TestWrongMessagesAreRefused(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "openai-chat")
	n.post(chat+"/messages", `{"message":`+toolUse("a")+`}`).invalid("looks like the format anthropic", `PUT {"message_format":"anthropic"}`)
	n.post(chat+"/messages", hello).invalid("looks like the format parts")
	n.post(chat+"/messages", `{"message":`+said("user", "a")+`,"token_counts":[1,2]}`).invalid("token_counts must have one count")
	n.post(chat+"/messages", `{"message":{"role":"user","content":[`+repeated(100_001, `{"type":""}`)+`]}}`).invalid("at most 100000 parts")
	n.post(chat+"/messages", `{"messages":[`+repeated(3, `{"role":"user","content":[`+repeated(90_000, `{"type":""}`)+`]}`)+`]}`).invalid("past 250000 parts")
	n.get(chat).has(`{"version":0}`)
	n.post(child+"/messages", `{"message":`+said("user", "a")+`}`).fails(404, "not_found")
	n.put(child, `{}`).is(200)
	n.post(child+"/messages", `{"message":`+said("user", "a")+`}`).invalid("openai-chat", "PUT")
}

func TestTrimClearsResultsAndThenDropsTurns(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "anthropic", `"token_budget":1000,"policy":{"strategy":"trim","config":{"keep_tool_results":1}}`)
	n.send(10, said("system", "rules"), said("user", "task"))
	for _, id := range []string{"a", "b", "c"} {
		n.send(10, toolUse(id))
		n.send(250, toolResult(id, "output "+id))
	}
	n.windowHas("1 2 3 4 5 6 7 8").has(`{"used_tokens":316,"needs_compaction":false}`).lists("entries", "altered", "   true  true  ").
		contains(toolResult("b", "[Old tool result removed]")).contains(toolResult("c", "output c"))
	n.get(chat + "/tail").contains("output a")

	n.send(100, said("assistant", "done"), said("user", "next"), said("assistant", "ok"))
	n.windowHas("1 2 3 4 5 6 7 8 9 10 11")
	n.send(100, said("user", "last"))
	n.windowHas("1 10 11 12").has(`{"used_tokens":310,"omitted_messages":0}`)
	n.get(chat+"/context?budget_tokens=250").lists("entries", "seq", "1 12").has(`{"omitted_messages":2,"over_budget":false}`)
	n.get(chat+"/context?budget_tokens=50").lists("entries", "seq", "1 12").has(`{"over_budget":true}`)
}

func TestAHugeResultHidesNothing(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "anthropic", `"token_budget":1000`)
	n.send(150, said("user", "one"), said("assistant", "two"), said("user", "three"), toolUse("a"))
	n.windowHas("1 2 3 4").has(`{"open_calls":["a"]}`)
	n.append(chat, toolResult("a", strings.Repeat("line ", 50_000)))
	before := n.windowHas("1 2 3 4 5").has(`{"used_tokens":850,"over_budget":false,"open_calls":[]}`).contains("Result shortened")
	n.send(10, said("assistant", "read"))
	n.windowHas("1 2 3 4 5 6").contains(strings.TrimSuffix(string(before.value("messages")), "]"))
}

func TestCallsAndResultsAreMended(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "anthropic")
	n.append(chat, said("user", "go"), toolUse("a"), said("system", "note"), toolResult("a", "in time"), toolUse("b"), said("user", "stop"),
		toolResult("b", "too late"), `{"role":"user","content":[{"type":"tool_result","tool_use_id":"x"},{"type":"text","text":"well?"}]}`)
	n.windowHas("1 2 4 3 5  6 8").contains(`"tool_use_id":"b","content":"Error: `).contains(`{"role":"user","content":[{"type":"text","text":"well?"}]}`)
}

func TestAMessageTakesThePlaceOfItsID(t *testing.T) {
	t.Parallel()
	ui := func(id, role, part string) string {
		return fmt.Sprintf(`{"id":%q,"role":%q,"parts":[%s]}`, id, role, part)
	}
	const text, tool = `{"type":"text","text":"a"}`, `{"type":"tool-ask","toolCallId":"c","state":"%s","input":{}}`
	n := startFormat(t, "ai-sdk")
	n.send(10, ui("m1", "user", text), ui("m2", "assistant", fmt.Sprintf(tool, "input-available")))
	n.windowHas("1 2").has(`{"open_calls":["c"]}`)
	n.send(20, ui("m2", "assistant", fmt.Sprintf(tool, "output-denied")), ui("m3", "user", text), ui("m1", "user", text))
	window := n.windowHas("5 3 4").has(`{"used_tokens":60,"open_calls":[]}`)
	n.get(chat+"/tail").lists("entries", "seq", "1 2 3 4 5")
	n.post(child+"/import", n.get(chat+"/export").body).is(201)
	n.get(child + "/context").hasBody(window.body)
}

func TestASystemPromptInsideARequestStays(t *testing.T) {
	t.Parallel()
	const system, prompt = `{"part_kind":"system-prompt","content":"rules"}`, `{"part_kind":"user-prompt","content":"rules"}`
	n := startFormat(t, "pydantic-ai", `"token_budget":100`)
	n.send(30, `{"kind":"request","parts":[`+system+`,`+prompt+`]}`, `{"kind":"response","parts":[]}`)
	n.windowHas("1 2").has(`{"used_tokens":60}`)
	n.send(30, `{"kind":"request","parts":[`+prompt+`]}`)
	n.windowHas("1 3").has(`{"used_tokens":45}`).contains(`{"kind":"request","parts":[` + system + `]}`)
}

func TestCopiesHaveTheSameWindow(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "anthropic", `"token_budget":1000`)
	n.send(10, said("user", "forgotten"))
	n.post(chat+"/compact", `{"replacement":[`+said("system", "rules")+`,`+said("user", "summary")+`,`+said("user", "task")+`]}`).is(200)
	for i := range 8 {
		n.send(90, toolUse(fmt.Sprint(i)), toolResult(fmt.Sprint(i), "output"))
	}
	window := n.get(chat + "/context").contains("summary").contains("task")
	export := n.get(chat + "/export").contains(`"format":2`).body
	n.post(chat+"/fork", `{"id":"child"}`).is(201).has(`{"message_format":"anthropic"}`)
	n.get(child + "/context").hasBody(window.body)
	n.post(chat+"/fork", `{"id":"early","at_seq":3}`).is(201)
	n.get("/v1/contexts/early/context").lists("entries", "token_count", "10 90 90")

	n.delete(chat + purge).is(204)
	for old, damaged := range map[string]string{`"window":{`: `"window":{"task":99999999,"x":`, `"position":`: `"position":9`, `"format":2`: `"format":1`} {
		n.post(chat+"/import", strings.Replace(export, old, damaged, 1)).invalid("line")
	}
	n.post(chat+"/import", export).is(201)
	n.exports(export)
	n.get(chat + "/context").hasBody(window.body)
}

func TestPartsCanChooseTrimLater(t *testing.T) {
	t.Parallel()
	n := startHistory(t)
	for range 3 {
		n.post(chat+"/messages", `{"messages":[`+repeated(500, textMessage("user")+","+textMessage("assistant"))+`]}`).is(201)
	}
	before := n.windowHas(" 3004 3005 3006")
	responses := concurrently(9, func(i int) *response {
		if i == 0 {
			return n.put(chat, `{"policy":{"strategy":"trim"}}`).is(200)
		}
		return n.post(chat+"/messages", `{"message":`+textMessage("user")+`}`).is(201)
	})
	responses[0].has(`{"message_format":"parts","token_budget":900}`)
	n.get(chat).has(`{"last_seq":3014}`)
	n.get(chat + "/context").contains(string(elements(before.value("messages"))[0])).contains(`"seq":3014`).has(`{"open_calls":[]}`)
	n.put(chat, `{"policy":{"strategy":"last_n","config":{"limit":1,"apply":"always"}}}`).is(200)
	n.append(chat, textMessage("assistant"))
	n.windowHas(" 3015")
}

func TestSkipPartsKeepsText(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "parts", `"policy":{"strategy":"skip_parts","config":{"apply":"always","keep_text":true}}`)
	const answer = `{"type":"text","text":"Oslo."}`
	n.append(chat, textMessage("user"), message("assistant", `{"type":"reasoning","text":"hm"},`+answer+`,{"type":"tool_use","id":"a"}`),
		message("user", `{"type":"tool_result","tool_use_id":"a"}`), textMessage("user"))
	n.windowHas("1 2 4").contains(`"parts":[` + answer + `]`)
}

func TestReasoningStaysWithItsCallWhenCutByCount(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	thought := message("assistant", `{"type":"reasoning","id":"rs_1"}`)
	call, result := message("assistant", `{"type":"function_call","call_id":"a"}`), message("tool", `{"type":"function_call_output","call_id":"a"}`)
	for policy, want := range map[string]string{
		`"strategy":"last_n","config":{"apply":"always","limit":3}`:                     "5",
		`"strategy":"last_n","config":{"apply":"always","limit":4}`:                     "2 3 4 5",
		`"strategy":"skip_parts","config":{"apply":"always"}`:                           "1 5",
		`"strategy":"skip_parts","config":{"apply":"always","skip_kinds":["function"]}`: "1 5",
	} {
		n.put(chat, `{"policy":{`+policy+`}}`).is(200)
		n.append(chat, textMessage("user"), thought, call, result, textMessage("user"))
		n.windowHas(want)
		n.delete(chat + purge).is(204)
	}
}

func TestFormatsWaitForTheUpgrade(t *testing.T) {
	t.Parallel()
	export := startFormat(t, "gemini").get(chat + "/export").body
	n := startNode(t, inFirstFormat(t))
	for _, body := range []string{`{}`, `{"token_budget":9,"message_format":"gemini"}`, `{"token_budget":9,"policy":{"strategy":"trim"}}`} {
		n.put(child, body).fails(501, "cluster_upgrade_required")
	}
	n.post(child+"/import", export).fails(501, "cluster_upgrade_required")
	n.put(child, `{"token_budget":9,"message_format":"parts"}`).is(200)
	n.append(child, message("assistant", `{"type":"thinking"}`), textMessage("user"))
	n.post("/v1/cluster/upgrade", "").is(200)
	n.put(child, `{"policy":{"strategy":"trim"}}`).is(200)
	n.get(child+"/context?budget_tokens=100").lists("messages", "seq", "1 2")
}

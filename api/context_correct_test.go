package api_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
)

// talk is a message in the format of chat.
type talk func(role, text string) string

func inParts(role, text string) string {
	return message(role, fmt.Sprintf(`{"type":"text","text":%q}`, text))
}

// inBothKinds runs a test on a context that has to be converted, and on one with bare messages.
// Each has a system message, and then three turns, whose texts are m2 to m7.
func inBothKinds(t *testing.T, test func(*node, talk)) {
	t.Parallel()
	for format, say := range map[string]talk{"parts": inParts, "anthropic": said} {
		t.Run(format, func(t *testing.T) {
			t.Parallel()
			n := startFormat(t, format)
			n.send(10, say("system", "rules"))
			for seq := 2; seq < 8; seq += 2 {
				n.send(10, say("user", fmt.Sprint("m", seq)), say("assistant", fmt.Sprint("m", seq+1)))
			}
			test(n, say)
		})
	}
}

func (n *node) summarize(summary string, through, basedOn int, headers ...string) *response {
	n.t.Helper()
	return n.post(chat+"/compact", fmt.Sprintf(`{"summary":[%s],"through_seq":%d,"based_on_version":%d}`, summary, through, basedOn), headers...)
}

func (n *node) logHas(route, seqs string) {
	n.t.Helper()
	log, list := n.get(chat+route).is(200), "messages"
	if log.value("entries") != nil {
		list = "entries"
	}
	log.lists(list, "seq", seqs)
}

// copiesAlike checks that a fork and an import have chat's window, log and export.
func (n *node) copiesAlike() {
	n.t.Helper()
	export := n.get(chat + "/export").body
	n.post(chat+"/fork", `{"id":"child"}`).is(201)
	n.post(contexts+"/imported/import", export).is(201)
	for _, other := range []string{child, contexts + "/imported"} {
		for _, route := range []string{"/context", "/tail"} {
			n.get(other + route).hasBody(n.get(chat + route).body)
		}
		_, want, _ := strings.Cut(export, "\n")
		_, got, _ := strings.Cut(n.get(other+"/export").body, "\n")
		sameText(n.t, got, want)
		n.delete(other + purge).is(204)
	}
}

func TestRewindTakesBackLaterMessages(t *testing.T) {
	inBothKinds(t, func(n *node, say talk) {
		n.post(chat+"/rewind", `{"to_seq":8}`).invalid("last seq is 7")
		n.post(chat+"/rewind", `{}`).invalid("to_seq is required")
		n.post(chat+"/rewind", `{"to_seq":4,"if_version":6}`).fails(409, "conflict")
		first := n.post(chat+"/rewind", `{"to_seq":4,"if_version":7}`, key).is(200).has(`{"version":8,"summary_discarded":false}`)
		n.post(chat+"/messages", `{"message":`+say("assistant", "again")+`}`).has(`{"seq":8,"version":9}`)
		n.post(chat+"/rewind", `{"to_seq":4,"if_version":7}`, key).hasBody(first.body)
		n.windowHas("1 2 3 4 8")
		for route, want := range map[string]string{"/tail?limit=2": "4 8", "/tail?limit=2&offset=1": "3 4", "/tail?before_seq=7&limit=1": "4", "/messages?after_seq=3&limit=2": "4 8"} {
			n.logHas(route, want)
		}
		n.copiesAlike()
		n.post(chat+"/fork", `{"id":"child","at_seq":6}`).is(201).has(`{"last_seq":6,"version":6}`)
		n.post(chat+"/rewind", `{"to_seq":0}`).is(200)
		n.send(10, say("system", "new rules"), say("user", "hi"))
		n.windowHas("9 10").has(`{"used_tokens":20}`)
	})
}

func TestRewindAndSummaries(t *testing.T) {
	inBothKinds(t, func(n *node, say talk) {
		n.summarize(say("user", "so far"), 3, 7).is(200)
		n.post(chat+"/rewind", `{"to_seq":3}`).has(`{"summary_discarded":false}`)
		n.windowHas("1 ").contains("so far")
		n.copiesAlike()
		n.post(chat+"/rewind", `{"to_seq":2}`).has(`{"summary_discarded":true}`)
		n.windowHas("1 2").has(`{"segments":[{"type":"live"}]}`)
		n.copiesAlike()
	})
}

func TestRewindRefillsAWindowThatIsCutByCount(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "parts", `"policy":{"strategy":"last_n","config":{"limit":3,"apply":"always"}}`)
	n.post(chat+"/messages", batch(9)).is(201)
	n.post(chat+"/rewind", `{"to_seq":8}`).is(200)
	n.windowHas("6 7 8")
}

func TestOldTextIsNeverGivenAgain(t *testing.T) {
	inBothKinds(t, func(n *node, say talk) {
		live := overSSE(n, chat+"/stream").gets("context 7")
		defer live.close()
		inserted := n.get(chat + "/tail").value()
		n.put(chat+"/messages/4", `{"message":`+say("user", "better")+`,"token_counts":[10]}`).is(200).has(`{"version":8,"covered_by_summary":false}`)
		n.get(chat + "/tail").hasBody(strings.Replace(string(inserted), "m4", "better", 1) + "\n")
		if live.gets("message_replaced 8"); !strings.Contains(string(live.last), "better") {
			n.t.Errorf("the event is %s", live.last)
		}
		n.delete(chat+"/messages/7?if_version=7").fails(409, "conflict")
		n.do(http.MethodDelete, chat+"/messages/7", `{"if_version":7}`).fails(409, "conflict")
		first := n.do(http.MethodDelete, chat+"/messages/7?if_version=8", "", key).is(200).has(`{"version":9}`)
		n.do(http.MethodDelete, chat+"/messages/7?if_version=8", "", key).hasBody(first.body)
		n.delete(chat+"/messages/7").fails(404, "not_found", "no message 7")
		n.put(chat+"/messages/9", `{"message":`+say("user", "x")+`}`).fails(404, "not_found")
		n.delete(chat + "/messages/x").invalid("path.seq")
		n.post(chat+"/rewind", `{"to_seq":5}`).is(200)

		replay := overSSE(n, chat+"/stream?cursor=3").gets("message 4", "message 5", "message_replaced 8", "message_removed 9", "rewind 10", "context 10")
		replay.close()
		for _, route := range []string{chat + "/export", chat + "/context", "/v1/search?q=m4", "/v1/search?q=m7"} {
			if body := n.get(route).is(200).body; strings.Contains(body, "m4") || strings.Contains(body, "m6") || strings.Contains(body, "m7") {
				n.t.Errorf("%s gives %s", route, body)
			}
		}
		n.copiesAlike()
	})
}

func TestTheWindowStaysValidWithoutAMessage(t *testing.T) {
	t.Parallel()
	const reasoning, call = `{"type":"reasoning","id":"rs_1"}`, `{"type":"function_call","id":"fc_1","call_id":"a","name":"n"}`
	for seq, want := range map[int]string{1: "6", 2: "1 3 4 5 6", 3: "1 5 6", 4: "1 2 3  5 6"} {
		n := startFormat(t, "openai-responses")
		n.append(chat, said("user", "a"), reasoning, call, `{"type":"function_call_output","call_id":"a","output":"x"}`, said("assistant", "b"), said("user", "c"))
		n.delete(fmt.Sprint(chat, "/messages/", seq)).is(200)
		if window := n.windowHas(want); seq == 2 && strings.Contains(window.body, "fc_1") {
			t.Errorf("a call still has the id that names its reasoning: %s", window.body)
		}
		n.copiesAlike()
	}
}

func TestDeletingAContextIsGuarded(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.post(chat+"/messages", batch(2)).is(201)
	n.delete(chat + "?seq=2").invalid("/messages/{seq}")
	n.do(http.MethodDelete, chat, `{"seq":2}`).invalid("/messages/{seq}")
	n.delete(chat+"?purge=true&if_version=1").fails(409, "conflict").has(`{"current_version":2}`)
	n.do(http.MethodDelete, chat+purge, `{"if_version":1}`, chunked).fails(409, "conflict")
	n.delete(chat+"?if_version=1").fails(409, "conflict")
	n.get(chat).has(`{"status":"active"}`)
	n.do(http.MethodDelete, chat+"?purge=true&if_version=2", "null", chunked).is(204)
}

func TestASummaryLeavesTheHeadAndLaterMessages(t *testing.T) {
	inBothKinds(t, func(n *node, say talk) {
		summary := say("user", "so far")
		n.summarize(summary, 1, 7).invalid("nothing up to it but the head")
		n.summarize(summary, 8, 7).invalid("last seq is 7")
		n.summarize("", 3, 7).invalid("at least one")
		n.post(chat+"/compact", `{"summary":[`+summary+`],"through_seq":3}`).invalid("based_on_version is required")
		n.post(chat+"/compact", `{"replacement":[],"through_seq":3}`).invalid("the whole window replaced")

		n.send(10, say("user", "m8"))
		n.put(chat+"/messages/4", `{"message":`+say("user", "later")+`}`).is(200)
		n.summarize(summary, 5, 7).fails(409, "conflict", "corrected at version 9")
		first := n.summarize(summary, 3, 7, key).is(200).has(`{"version":10}`)
		n.windowHas("1  4 5 6 7 8").has(`{"segments":[{"type":"summary","from_seq":1,"to_seq":3},{"type":"live","to_seq":8}]}`)
		n.summarize(summary, 3, 7, key).hasBody(first.body)
		n.summarize(summary, 5, 9).fails(409, "conflict", "compacted at version 10")
		n.summarize(summary, 2, 10).invalid("covers up to 3")

		n.summarize(say("system", "further"), 5, 10).is(200)
		n.windowHas("1  6 7 8").contains("further")
		n.delete(chat + "/messages/2").has(`{"covered_by_summary":true}`)
		n.put(chat+"/messages/1", `{"message":`+say("system", "new rules")+`}`).has(`{"covered_by_summary":false}`)
		n.windowHas("1  6 7 8").contains("new rules")
		overSSE(n, chat+"/stream?cursor=9").gets("compaction 10").was(`{"type":"compaction","version":10,"range":{"from_seq":1,"to_seq":3},"through_seq":3}`).close()
		n.copiesAlike()
	})
}

func TestASummaryAfterAReplacementKeepsItsHead(t *testing.T) {
	inBothKinds(t, func(n *node, say talk) {
		n.post(chat+"/compact", `{"replacement":[`+say("system", "new rules")+`,`+say("user", "first")+`]}`).is(200)
		n.summarize(say("user", "second"), 7, 8).is(200)
		n.windowHas(" ").contains("new rules").contains("second")
		n.send(10, say("user", "m8"), say("assistant", "m9"), say("user", "m10"))
		n.summarize(say("user", "third"), 9, 9).is(200)
		n.windowHas("  10").contains("new rules").contains("third")
		n.copiesAlike()
	})
}

func TestASummaryMayNotEndInsideAToolExchange(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "anthropic")
	n.append(chat, said("user", "go"), `{"role":"assistant","content":[{"type":"thinking","thinking":"hm"}]}`, toolUse("a"), toolResult("a", "x"), toolUse("b"))
	for _, through := range []int{2, 3, 5} {
		n.summarize(said("user", "s"), through, 5).invalid("inside a tool exchange")
	}
	n.summarize(said("user", "s"), 4, 5).is(200)
	n.windowHas(" 5").has(`{"open_calls":["b"]}`)
}

func TestSummarizeNeedsItsFlags(t *testing.T) {
	t.Parallel()
	startNode(t).put(chat, `{"policy":{"strategy":"summarize"}}`).invalid("--summarizer-url", "--summarizer-model", "--summarizer-key-file")
	n := startNode(t, func(s *settings) { s.api.HasSummarizer = true })
	n.put(chat, `{"policy":{"strategy":"summarize","config":{"url":"http://127.0.0.1:9"}}}`).invalid("only the operator")
	n.put(chat, `{"policy":{"strategy":"summarize","config":{"prompt":"Be brief."}}}`).is(200)
}

func TestCorrectionsWaitForTheUpgrade(t *testing.T) {
	t.Parallel()
	n := startChat(t, inFirstFormat(t))
	n.post(chat+"/messages", batch(2)).is(201)
	for _, r := range []*response{
		n.post(chat+"/rewind", `{"to_seq":0}`), n.put(chat+"/messages/1", hello), n.delete(chat + "/messages/1"),
		n.summarize(textMessage("user"), 1, 2), n.delete(chat + "?purge=true&if_version=2"),
	} {
		r.fails(501, "cluster_upgrade_required")
	}
}

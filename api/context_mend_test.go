package api_test

import (
	"fmt"
	"strings"
	"testing"
)

func turnsOf(count int) (messages []string) {
	for i := range count {
		messages = append(messages, said("user", fmt.Sprint("q", i)), said("assistant", fmt.Sprint("a", i)))
	}
	return messages
}

func uiMessage(id, text string) string {
	return fmt.Sprintf(`{"id":%q,"role":"assistant","parts":[{"type":"text","text":%q}]}`, id, text)
}

func (n *node) exportLacks(text string) {
	n.t.Helper()
	if export := n.get(chat + "/export").body; strings.Contains(export, text) {
		n.t.Errorf("the export still has %q: %s", text, export)
	}
}

func TestARewindGoesBackToAnEarlierCompaction(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "openai-chat")
	n.append(chat, said("system", "OLD"), said("user", "a"))
	n.post(chat+"/compact", `{"replacement":[`+said("system", "NEW")+`,`+said("user", "kept")+`]}`).is(200)
	n.append(chat, turnsOf(3)...)
	n.summarize(said("user", "first"), 4, 9).is(200)
	n.summarize(said("user", "second"), 6, 10).is(200)
	n.copiesAlike()
	for _, step := range []struct {
		to   int
		want string
	}{{6, "NEW second"}, {5, "NEW first q1"}, {3, "NEW kept q0"}, {1, "OLD"}} {
		n.post(chat+"/rewind", fmt.Sprintf(`{"to_seq":%d}`, step.to)).is(200)
		n.get(chat+"/context").lists("messages", "content", step.want)
		n.copiesAlike()
	}

	// This one covers the gap that the rewinds left, and nothing else that goes.
	n.post(chat+"/compact", `{"replacement":[`+said("user", "again")+`]}`).is(200)
	n.append(chat, said("assistant", "b"))
	n.post(chat+"/rewind", `{"to_seq":1}`).has(`{"summary_discarded":false}`)
	n.get(chat+"/context").lists("messages", "content", "again")
}

func TestASummaryOfCorrectedTextGoesWithTheNext(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "openai-chat")
	n.append(chat, turnsOf(3)...)
	n.summarize(said("user", "SECRET"), 2, 6).is(200)
	n.delete(chat + "/messages/2").has(`{"covered_by_summary":true}`)
	n.summarize(said("user", "clean"), 4, 8).is(200)
	n.exportLacks("SECRET")
}

func TestAContinuedMessageIsCorrectedAsOne(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "ai-sdk")
	n.append(chat, said("user", "a"), uiMessage("x", "SECRET"), uiMessage("x", "SECRET more"), said("user", "b"), uiMessage("x", "SECRET end"))
	n.summarize(said("user", "s"), 2, 5).invalid("through_seq")
	n.summarize(said("user", "s"), 3, 4).fails(409, "conflict", "taken the place")
	n.put(chat+"/messages/5", `{"message":`+uiMessage("y", "other")+`}`).invalid("must have that id")
	n.put(chat+"/messages/5", `{"message":`+uiMessage("x", "clean")+`}`).is(200)
	n.summarize(said("user", "s"), 3, 5).fails(409, "conflict", "corrected")
	n.windowHas("1 5 4")
	n.exportLacks("SECRET")
	n.copiesAlike()
	n.delete(chat + "/messages/5").is(200)
	n.windowHas("1 4")
	n.copiesAlike()
}

func TestAnAnswerToADeletedQuestionNeverOpensTheWindow(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "openai-chat")
	n.append(chat, said("user", "a"))
	n.delete(chat + "/messages/1").is(200)
	n.append(chat, said("system", "rules"))
	n.put(chat, `{"token_budget":100}`).is(200)
	n.send(10, turnsOf(7)...)
	n.windowHas("2 11 12 13 14 15 16")
	n.delete(chat + "/messages/11").is(200)
	n.windowHas("2 13 14 15 16").has(`{"omitted_messages":1}`)
	n.copiesAlike()

	n.delete(chat + "/messages/3").is(200)
	n.post(chat+"/fork", `{"id":"child","at_seq":5}`).is(201)
	n.get(child+"/context").lists("entries", "seq", "2 5")
}

func TestWhatReasoningLedToIsUnlinkedWithoutIt(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "openai-responses")
	n.append(chat, said("user", "a"), `{"type":"reasoning","id":"rs_1"}`, `{"type":"function_call","id":"fc_1","call_id":"a","name":"n"}`,
		`{"type":"web_search_call","id":"ws_1"}`, `{"type":"function_call","id":"fc_2","call_id":"b","name":"n"}`,
		`{"type":"function_call_output","call_id":"b","output":"x"}`)
	n.delete(chat + "/messages/3").is(200)
	if window := n.windowHas("1 5 6"); strings.Contains(window.body, "fc_2") {
		t.Errorf("a call still has the id that names its reasoning: %s", window.body)
	}
}

func TestTextBesideAResultClosesTheOtherCalls(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "anthropic")
	n.append(chat, said("user", "a"),
		`{"role":"assistant","content":[{"type":"tool_use","id":"t1","name":"n","input":{}},{"type":"tool_use","id":"t2","name":"n","input":{}}]}`,
		`{"role":"user","content":[{"type":"tool_result","tool_use_id":"t1","content":"x"},{"type":"text","text":"never mind"}]}`)
	n.windowHas("1 2 3").has(`{"open_calls":[]}`).contains(`"tool_use_id":"t2"`)
}

func TestAnImportRefusesACarryOutOfPlace(t *testing.T) {
	t.Parallel()
	n := startFormat(t, "openai-chat")
	n.append(chat, turnsOf(2)...)
	n.post(child+"/import", strings.Replace(n.get(chat+"/export").body, `"window":{`, `"window":{"carry":2097153,`, 1)).invalid("window")
}

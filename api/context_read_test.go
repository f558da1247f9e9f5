package api_test

import (
	"fmt"
	"net/http"
	"testing"
)

func TestTail(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.get(chat + "/tail").is(200).has(`{"messages":[]}`)
	for range 5 {
		n.append(chat, textMessage("user"))
	}
	for query, want := range map[string]string{
		"":                            "1 2 3 4 5",
		"consistency=stale":           "1 2 3 4 5",
		"limit=2":                     "4 5",
		"limit=2&offset=2":            "2 3",
		"limit=2&offset=4":            "1",
		"offset=5":                    "",
		"limit=0":                     "",
		"limit=99999999999999999999":  "1 2 3 4 5",
		"offset=99999999999999999999": "",
	} {
		n.get(chat+"/tail?"+query).is(200).lists("messages", "seq", want)
	}
	for _, value := range []string{"-1", "ten", "1.5", "", "99999999999999999999x"} {
		n.get(chat + "/tail?limit=" + value).invalid("query.limit")
		n.get(chat + "/tail?offset=" + value).invalid("query.offset")
	}
	n.do(http.MethodHead, chat+"/tail", "").is(200)
}

func TestTailDefaultAndCap(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	concurrently(7, func(int) *response {
		for range 1001 / 7 {
			n.post(chat+"/messages", hello).is(201)
		}
		return nil
	})
	for query, want := range map[string]int{"": 100, "?limit=1001": 1000} {
		r := n.get(chat + "/tail" + query)
		if seqs := r.column("messages", "seq"); len(seqs) != want || seqs[want-1] != "1001" {
			r.errorf("want the last %d messages, not %d", want, len(seqs))
		}
	}
}

func TestWindowBudget(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.append(chat, textMessage("system"), textMessage("user"), textMessage("assistant"), textMessage("user"))
	n.get(chat+"/context?budget_tokens=30").is(200).lists("messages", "seq", "1 3 4").
		has(`{"used_tokens":30,"omitted_messages":1,"needs_compaction":true}`)
	n.get(chat+"/context?budget_tokens=1").lists("messages", "seq", "1 4")
	n.get(chat+"/context?if_version=4").lists("messages", "seq", "1 2 3 4").
		has(`{"version":4,"used_tokens":40,"omitted_messages":0,"needs_compaction":false,"segments":[{"type":"live","from_seq":1,"to_seq":4}]}`)
	n.get(chat+"/context?if_version=0").fails(409, "conflict").has(`{"current_version":4}`)
	n.get(chat + "/context?if_version=x").invalid("query.if_version")
	n.get(chat + "/context?budget_tokens=0").invalid("query.budget_tokens")
}

func TestPolicies(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	system, user, assistant := textMessage("system"), textMessage("user"), textMessage("assistant")
	call, result := message("assistant", `{"type":"tool_use","id":"c1"}`), message("user", `{"type":"tool_result","tool_use_id":"c1"}`)
	thought := message("assistant", `{"type":"reasoning","text":"hm"}`)
	for i, c := range []struct {
		budget           int
		strategy, config string
		messages         []string
		want             string
	}{
		{100, "last_n", `"limit":1`, []string{user, assistant, user}, "1 2 3"},
		{40, "last_n", `"limit":1`, []string{user, assistant, user}, "3"},
		{100, "last_n", `"apply":"always","limit":2`, []string{system, user, assistant, user, assistant}, "1 4 5"},
		{100, "last_n", `"apply":"always","limit":2,"keep_system":false`, []string{system, user, assistant}, "2 3"},
		{100, "last_n", `"apply":"always","limit":1`, []string{user, system, user, assistant}, "2 4"},
		{100, "last_n", `"apply":"always","limit":2`, []string{user, call, result, assistant}, "4"},
		{100, "last_n", `"apply":"always","limit":1`, []string{user, call, result}, "2 3"},
		{100, "last_n", `"apply":"always","limit":1`, []string{call, assistant}, "2"},
		{100, "last_n", `"apply":"always","limit":1`, []string{call, assistant, result}, "1 2 3"},
		{100, "skip_parts", `"apply":"always"`, []string{user, thought, call, result, assistant, user, thought}, "1 5 6 7"},
		{100, "skip_parts", `"apply":"always","skip_kinds":["reason"]`, []string{user, thought, call, result, user}, "1 3 4 5"},
		{30, "manual", `"limit":1`, []string{user, assistant, user}, "1 2 3"},
	} {
		context := fmt.Sprint(chat, i)
		n.put(context, fmt.Sprintf(`{"token_budget":%d,"policy":{"strategy":%q,"config":{%s}}}`, c.budget, c.strategy, c.config)).is(200)
		n.append(context, c.messages...)
		n.get(context+"/context").lists("messages", "seq", c.want)
	}
}

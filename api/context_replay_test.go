package api_test

import (
	"strings"
	"testing"
)

const acceptNDJSON = "Accept: application/x-ndjson"

// asList returns a response of NDJSON with its lines as the list "lines".
func (r *response) asList() *response {
	r.t.Helper()
	list := *r.is(200).hasHeader("Content-Type", "application/x-ndjson")
	list.body = `{"lines":[` + strings.ReplaceAll(strings.TrimSuffix(r.body, "\n"), "\n", ",") + `]}`
	return &list
}

func TestTailBeforeASeq(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.post(chat+"/messages", batch(5)).is(201)
	for query, want := range map[string]string{
		"0": "", "1": "", "2": "1", "5": "1 2 3 4", "5&limit=2": "3 4", "5&limit=2&offset=1": "2 3", "3&offset=2": "",
	} {
		n.get(chat+"/tail?before_seq="+query).is(200).lists("messages", "seq", want)
		n.append(chat, textMessage("user"))
	}
	n.get(chat+"/tail?limit=2&before_seq=99999999999999999999").lists("messages", "seq", "11 12")
	n.get(chat + "/tail?before_seq=-1").invalid("query.before_seq")
}

func TestForwardReplay(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.post(chat+"/messages", batch(3)).is(201)
	n.post(chat+"/compact", `{"replacement":[`+textMessage("system")+`]}`).is(200)
	n.post(chat+"/messages", batch(2)).is(201)
	for query, want := range map[string]string{
		"": "1 2 3 4 5", "after_seq=2": "3 4 5", "after_seq=2&limit=2": "3 4", "limit=0": "", "after_seq=5": "",
		"after_seq=99999999999999999999": "", "after_seq=4&limit=99999999999999999999": "5",
	} {
		whole := n.get(chat+"/messages?"+query).is(200).hasHeader("Vary", "Accept").lists("messages", "seq", want)
		n.get(chat+"/messages?"+query, acceptNDJSON).asList().hasBody(`{"lines":` + string(whole.value("messages")) + `}`)
	}
	for _, accept := range []string{"Accept: */*", acceptNDJSON} {
		n.get(chat+"/messages?after_seq=x", accept).invalid("query.after_seq")
		n.get(chat+"/messages?limit=-1", accept).invalid("query.limit")
		n.get(chat+"/messages?consistency=x", accept).invalid("query.consistency")
		n.get("/v1/contexts/nobody/messages", accept).fails(404, "not_found")
	}
}

func TestOnlyNDJSONReplaysWithoutALimit(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.post(chat+"/messages", batch(1000)).is(201)
	n.append(chat, textMessage("user"))
	for r, want := range map[*response]int{
		n.get(chat + "/messages"):             100,
		n.get(chat + "/messages?limit=5000"):  1000,
		n.get(chat+"/messages", acceptNDJSON): 1001,
	} {
		if strings.Count(r.body, `"seq":`) != want {
			r.errorf("want %d messages", want)
		}
	}
}

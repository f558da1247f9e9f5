package api_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
)

const (
	child   = "/v1/contexts/child"
	toChild = `{"id":"child"}`
)

var idAndTimes = regexp.MustCompile(`"(id|created_at|updated_at)":"[^"]*",`)

// content is an export without what a fork has of its own.
func (n *node) content(context string) string {
	n.t.Helper()
	head, rest, _ := strings.Cut(n.get(context+"/export").is(200).body, "\n")
	return idAndTimes.ReplaceAllString(head, "") + "\n" + rest
}

func sameText(t *testing.T, got, want string) {
	t.Helper()
	at := 0
	for at < min(len(got), len(want)) && got[at] == want[at] {
		at++
	}
	if from := max(0, at-100); got != want {
		t.Errorf("from byte %d, got\n%.300s\nwant\n%.300s", from, got[from:], want[from:])
	}
}

func TestForkCopiesEverything(t *testing.T) {
	t.Parallel()
	n := startHistory(t)
	want, window := n.content(chat), n.get(chat+"/context").body
	n.delete(chat).is(204)
	made := n.post(chat+"/fork", with(toChild, `"at_seq":null`)).is(201).has(`{"id":"child","status":"active","ttl_seconds":86400}`)
	n.get(child).hasBody(made.body)

	n.delete(chat + purge).is(204)
	sameText(t, n.content(child), want)
	n.get(child + "/context").hasBody(window)
	n.post(child+"/messages", hello).is(201).has(`{"seq":7,"version":9}`)
}

func TestForkAtASeqIsAsIfAppendedAfresh(t *testing.T) {
	t.Parallel()
	n := startHistory(t)
	const afresh = contexts + "/afresh"
	n.put(afresh, historySettings).is(200)
	log := elements(n.get(chat + "/messages").value("messages"))
	for seq := range len(log) + 1 {
		if seq > 0 {
			n.append(afresh, string(log[seq-1]))
		}
		n.post(chat+"/fork", with(toChild, fmt.Sprint(`"at_seq":`, seq))).is(201).has(`{"version":%d,"last_seq":%[1]d}`, seq)
		n.get(child + "/messages").hasBody(n.get(fmt.Sprint(chat, "/messages?limit=", seq)).body)
		want := n.get(afresh + "/context")
		n.get(child+"/context").has(`{"segments":%s}`, want.value("segments")).lists("messages", "seq", strings.Join(want.column("messages", "seq"), " "))
		n.delete(child + purge).is(204)
	}
}

func TestForkOfALongHistory(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.put(chat, with(budgetOnly, `"policy":{"strategy":"last_n","config":{"limit":3,"apply":"always"}}`)).is(200)
	n.post(chat+"/messages", batch(520)).is(201)
	n.append(chat, largeMessage(300<<10), largeMessage(2<<20), textMessage("user"))
	applied := n.cluster.State().Applied()
	first := n.post(chat+"/fork", toChild, key).is(201)
	if entries := n.cluster.State().Applied() - applied; entries < 4 {
		t.Errorf("the fork took only %d log entries", entries)
	}
	n.post(chat+"/fork", toChild, key).is(201).hasHeader(replayed, "true").hasBody(first.body)
	sameText(t, n.content(child), n.content(chat))

	n.post(chat+"/fork", `{"id":"cut","at_seq":501}`).is(201).has(`{"version":501}`)
	n.get(contexts+"/cut/context").lists("messages", "seq", "499 500 501")
}

func TestForkRefusals(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.append(chat, textMessage("user"))
	for body, mention := range map[string]string{
		`{}`:                            "id is required",
		`{"id":""}`:                     "id must",
		`{"id":"a\n"}`:                  "control character",
		with(toChild, `"at_seq":2`):     "last seq is 1",
		with(toChild, `"at_seq":-1`):    "at_seq",
		with(toChild, `"atSeq":1`):      "send at_seq",
		with(toChild, `"if_version":1`): "if_version",
	} {
		n.post(chat+"/fork", body).invalid(mention)
	}
	n.post(contexts+"/nobody/fork", toChild, key).fails(404, "not_found", "nobody")
	n.post(chat+"/fork", `{"id":"chat"}`).fails(409, "conflict", "exists already")
	n.get(contexts).lists("contexts", "id", "chat")

	n.put(child, budgetOnly).is(200)
	n.delete(child).is(204)
	n.post(chat+"/fork", toChild, key).fails(409, "conflict", "exists already")
	n.get(child).has(`{"version":0}`)
}

func TestOneOfConcurrentForksWins(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.append(chat, largeMessage(300<<10), textMessage("user"))
	won := 0
	for _, r := range concurrently(4, func(int) *response { return n.post(chat+"/fork", toChild) }) {
		if r.status == 201 {
			won++
		} else {
			r.fails(409, "conflict")
		}
	}
	if won != 1 {
		t.Errorf("%d forks took one id", won)
	}
	sameText(t, n.content(child), n.content(chat))
}

func TestRepeatedForkGetsTheFirstAnswer(t *testing.T) {
	t.Parallel()
	n := startHistory(t)
	first := n.post(chat+"/fork", toChild, key).is(201).hasHeader(replayed, "")
	n.post(chat+"/fork", with(toChild, `"at_seq":1`), key).fails(422, "idempotency_key_mismatch")
	n.delete(child + purge).is(204)
	first = n.post(chat+"/fork", toChild, key).is(201).hasHeader(replayed, "").has(`{"version":%s}`, first.value("version"))

	n.append(child, textMessage("user"))
	n.post(chat+"/fork", toChild, key).is(201).hasHeader(replayed, "true").hasBody(first.body)
	n.delete(chat + purge).is(204)
	n.post(chat+"/fork", toChild, key).is(201).hasHeader(replayed, "true").hasBody(first.body)
	n.post(chat+"/fork", toChild).fails(404, "not_found")
}

func TestForkNeedsReadOnTheParentAndWriteOnTheChild(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	l.root.put(chat, budgetOnly).is(200)
	l.withScopes(scope("context", "*", "write")).post(chat+"/fork", toChild).lacks("context", "chat", "read")
	l.withScopes(scope("context", "*", "read"), scope("context", "chat", "write")).post(chat+"/fork", toChild).lacks("context", "child", "write")
	l.root.get(child).is(404)
	l.withScopes(scope("context", "chat", "read"), scope("context", "child", "write")).post(chat+"/fork", toChild).is(201)
}

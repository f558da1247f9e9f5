package api_test

import (
	"compress/gzip"
	"regexp"
	"strings"
	"testing"
)

const (
	historySettings = `{"token_budget":900,"trigger_ratio":0.5,"ttl_seconds":86400,"metadata":{"z":1.10,"a":"\u0000<"},
		"policy":{"strategy":"last_n","config":{"limit":3,"apply":"always"}}}`

	// emptyExport is in format 1, which every release must import.
	emptyExport = `{"type":"context","format":1,"id":"old","token_budget":1000,"trigger_ratio":0.7,"policy":{"strategy":"manual","config":{}},` +
		`"metadata":{},"ttl_seconds":null,"status":"active","version":0,"last_seq":0,` +
		`"created_at":"2026-04-22T15:30:00.000Z","updated_at":"2026-04-22T15:30:00.000Z","summaries":0}` + "\n"
)

// startHistory returns a node whose chat has two compactions, and a window that
// has kept one summary and dropped another.
func startHistory(t *testing.T) *node {
	n := startNode(t)
	n.put(chat, historySettings).is(200)
	n.append(chat, textMessage("system"))
	n.post(chat+"/compact", `{"replacement":[`+textMessage("assistant")+`]}`).is(200)
	n.append(chat, textMessage("user"))
	n.post(chat+"/compact", `{"replacement":[`+textMessage("system")+`,`+textMessage("assistant")+`]}`).is(200)
	n.post(chat+"/messages", batch(3)).is(201)
	n.append(chat, `{"id":9007199254740995,"parts":[{"text":"é\u00E9\n}{\"<","type":"text","n":1.10}],"role":"user"}`)
	return n
}

func largeMessage(size int) string {
	return message("user", `{"type":"text","text":"`+strings.Repeat("x", size)+`"}`)
}

var updatedAt = regexp.MustCompile(`"updated_at":"[^"]*"`)

// exports checks chat's export byte for byte, apart from updated_at.
func (n *node) exports(want string) {
	n.t.Helper()
	sameText(n.t, updatedAt.ReplaceAllString(n.get(chat+"/export").is(200).body, ""), updatedAt.ReplaceAllString(want, ""))
}

func TestExportFormat(t *testing.T) {
	t.Parallel()
	n := startHistory(t)
	n.get(chat+"/export").contains(`{"type":"context","format":1,`+strings.Trim(n.get(chat).body, "{}\n")+`,"summaries":2}`+"\n").asList().
		lists("lines", "type", "context message compaction message compaction summary summary message message message message").
		lists("lines", "version", "8 1 2 3 4 4 4 5 6 7 8").
		lists("lines", "in_window", " false  false  true false false true true true").
		contains(`{"type":"compaction","version":4,"range":{"from_seq":1,"to_seq":2}}`)
}

func TestExportImportsIntoAnotherCluster(t *testing.T) {
	t.Parallel()
	from, to := startHistory(t), startNode(t)
	export := from.get(chat + "/export").body
	for _, sent := range []struct{ body, header string }{
		{export, "Content-Type: application/x-ndjson"},
		{strings.TrimSpace(export), chunked},
		{"\ufeff" + strings.ReplaceAll(export, "\n", "\r\n\r\n"), "Content-Type: text/plain"},
		{strings.ReplaceAll(export, `,"`, ",\n  \""), "Content-Type: application/json"},
		{zip(t, gzip.BestSpeed, export), gzipped},
	} {
		made := to.post(chat+"/import", sent.body, sent.header).is(201)
		to.get(chat).hasBody(made.body)
		to.exports(export)
		to.get(chat + "/context").hasBody(from.get(chat + "/context").body)
		to.delete(chat + purge).is(204)
	}

	from.delete(chat).is(204)
	to.post(child+"/import", from.get(chat+"/export").body).is(201).has(`{"id":"child","status":"tombstoned"}`)
	to.post(child+"/messages", hello).fails(409, "context_tombstoned")
	to.post(chat+"/import", emptyExport).is(201)
	to.exports(strings.Replace(emptyExport, `"old"`, `"chat","message_format":"parts"`, 1))
}

func TestCopiesRememberDroppedToolCalls(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.put(chat, with(budgetOnly, `"policy":{"strategy":"last_n","config":{"limit":1,"apply":"always"}}`)).is(200)
	n.append(chat, message("assistant", `{"type":"tool_call","id":"c1"}`), textMessage("user"), textMessage("user"))
	n.get(chat+"/context").lists("messages", "seq", "3")
	n.post(chat+"/fork", toChild).is(201)
	n.post(contexts+"/imported/import", n.get(chat+"/export").body).is(201)

	result := message("tool", `{"type":"tool_result","id":"c1"}`)
	n.append(chat, result)
	want := strings.Join(n.get(chat+"/context").column("messages", "seq"), " ")
	if !strings.HasPrefix(want, "1 ") {
		t.Fatalf("the call is not back in the window %s", want)
	}
	// This one is copied with the call back in its window.
	n.post(contexts+"/later/import", n.get(chat+"/export").body).is(201)
	n.append(child, result)
	n.append(contexts+"/imported", result)
	for _, copied := range []string{child, contexts + "/imported", contexts + "/later"} {
		n.get(copied+"/context").lists("messages", "seq", want)
		n.append(copied, textMessage("user"))
		n.get(copied+"/context").lists("messages", "seq", "5")
	}
}

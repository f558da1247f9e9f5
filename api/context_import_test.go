package api_test

import (
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
)

func TestDamagedExportsAreRefused(t *testing.T) {
	t.Parallel()
	n := startHistory(t)
	export := n.get(chat + "/export").body
	lines := slices.Collect(strings.Lines(export))
	changed := func(old, text string) string { return strings.Replace(export, old, text, 1) }
	for body, mention := range map[string]string{
		"\r\n":                  "empty",
		export[len(lines[0]):]:  `line 1: type must be "context"`,
		export[:len(export)-10]: "line 11",
		export + export:         "line 12: type is context again",
		export + "done\n":       "line 12",
		export + lines[10]:      "repeated or out of order",
		changed(lines[7]+lines[8], lines[8]+lines[7]):  "line 8: seq is 4 where 3 comes next",
		changed(lines[6]+lines[7], lines[7]+lines[6]):  "directly follow its compaction",
		changed(`"format":1`, `"format":3`):            "upgrade this node",
		changed(`"active"`, `"gone"`):                  "status",
		changed(`"last_n"`, `"first_n"`):               "strategy",
		changed(`"inserted_at":"`, `"inserted_at":"x`): "inserted_at",
		changed(`"role":"system",`, ``):                "line 2: message.role",
		changed(`,"in_window":true`, ``):               "in_window",
	} {
		n.post(child+"/import", body).invalid(mention)
	}
	for i := 1; i < len(lines); i++ {
		n.post(child+"/import", strings.Join(lines[:i], "")).invalid("incomplete")
		n.post(child+"/import", strings.Join(slices.Concat(lines[:i], lines[i+1:]), "")).invalid()
	}
	zipped := zip(t, gzip.BestSpeed, export)
	n.post(child+"/import", zipped[:len(zipped)-4], gzipped).invalid("could not be read")
	n.post(chat+"/import", emptyExport).fails(409, "conflict", "exists already")
	n.get(contexts).lists("contexts", "id", "chat")
	n.exports(export)
}

func TestLongImportAppearsWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	from, to := startChat(t), startNode(t)
	from.append(chat, largeMessage(300<<10), textMessage("user"), largeMessage(300<<10), textMessage("user"))
	export := from.get(chat + "/export").body
	most := export[:strings.LastIndex(export, `{"type":"message"`)]
	draftsDiscarded := func(count uint64) {
		t.Helper()
		eventually(t, "the draft is discarded", func() bool { return to.cluster.State().Purges().Count == count })
		to.get(contexts).has(`{"contexts":[]}`)
	}
	begin := func() *wire {
		applied := to.cluster.State().Applied()
		w := to.open("POST", chat+"/import", contentLength(len(export)), key).send(most)
		eventually(t, "a part is applied", func() bool { return to.cluster.State().Applied() > applied+1 })
		to.get(chat).is(404)
		return w
	}

	begin().conn.Close()
	draftsDiscarded(1)
	to.post(chat+"/import", most, key).invalid("incomplete")
	draftsDiscarded(2)

	first := begin().send(export[len(most):]).response().is(201).hasHeader(replayed, "")
	to.post(chat+"/import", export, key).is(201).hasHeader(replayed, "true").hasBody(first.body)
	to.post(chat+"/import", strings.Replace(export, `"hi"`, `"ho"`, 1), key).fails(422, "idempotency_key_mismatch")
	to.post(chat+"/import", export).fails(409, "conflict")
	to.exports(export)
}

func TestImportRecordLimit(t *testing.T) {
	t.Parallel()
	// Members of a gzip stream add up, which spares compressing it all.
	body := zip(t, gzip.BestSpeed, emptyExport+`{"type":"`) + strings.Repeat(zip(t, gzip.BestSpeed, strings.Repeat("x", 1<<20)), 32)
	startNode(t).post(chat+"/import", body, gzipped).fails(413, "payload_too_large", "line 2", "32 MiB")
}

func TestImportDoesNotInheritFromAContextPurgedMeanwhile(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.put(chat, with(budgetOnly, `"metadata":{"erase":"me"}`)).is(200)

	// A write to a pipe returns once it has been read, and the handler reads past
	// the first record only after it has found the id taken.
	body, sender := io.Pipe()
	defer body.Close()
	go func() {
		_, _ = io.WriteString(sender, emptyExport) // a failure shows in the response
		_, _ = io.WriteString(sender, "\n")
		n.delete(chat + purge).is(204)
		sender.Close()
	}()
	n.serve(httptest.NewRequestWithContext(t.Context(), http.MethodPost, chat+"/import", body)).
		fails(503, "unavailable").has(`{"outcome":"not_applied"}`)
	n.get(chat).is(404)
	n.post(chat+"/import", emptyExport).is(201).has(`{"metadata":{}}`)
}

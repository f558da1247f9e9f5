package api_test

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/rookery-store/rookery/internal/server"
)

const purge = "?purge=true"

func TestPurgeFreesTheID(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.put(chat, with(budgetOnly, `"metadata":{"a":1}`)).is(200)
	n.put(chat+"2", budgetOnly).is(200)
	summary := `{"replacement":[` + textMessage("system") + `]}`
	for _, context := range []string{chat, chat + "2"} {
		n.post(context+"/messages", batch(2), key).is(201)
		n.post(context+"/compact", summary, key).is(200)
	}
	n.delete(chat + "?purge=yes").invalid("query.purge")
	n.delete(chat + "?purge").invalid("query.purge")
	n.delete(chat+"?Purge=true").invalid("query.Purge", "send purge")
	n.delete(chat + "?purge=false").is(204)
	n.get(chat).has(`{"status":"tombstoned"}`)

	n.delete(chat + purge).is(204)
	for _, route := range []string{"", "?consistency=stale", "/tail", "/messages", "/context", "/export", "/stream"} {
		n.get(chat+route, acceptEvents).fails(404, "not_found")
	}
	n.delete(chat+purge).fails(404, "not_found")
	n.post(chat+"/messages", batch(2), key).fails(404, "not_found")
	n.get(contexts).lists("contexts", "id", "chat2")

	n.put(chat, budgetOnly).is(200).has(`{"status":"active","version":0,"last_seq":0,"metadata":{}}`)
	n.get(chat + "/context").has(`{"messages":[],"segments":[]}`)
	n.post(chat+"/messages", hello, key).is(201).hasHeader(replayed, "").has(`{"seq":1}`)
	n.post(chat+"/compact", summary, key).is(200).hasHeader(replayed, "").has(`{"version":2}`)
	n.get(chat+"/tail").lists("messages", "seq", "1")

	n.post(chat+"2/messages", batch(2), key).is(201).hasHeader(replayed, "true")
	n.get(chat+"2/tail").lists("messages", "seq", "1 2")
}

func living(d time.Duration) string {
	return with(budgetOnly, fmt.Sprint(`"ttl_seconds":`, int(d.Seconds())))
}

func TestTTLSetting(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	for _, without := range []string{budgetOnly, with(budgetOnly, `"ttl_seconds":null`)} {
		n.put(chat, living(time.Hour)).is(200).has(`{"ttl_seconds":3600}`)
		n.patch(chat+"/metadata", `{"metadata":{}}`).has(`{"ttl_seconds":3600}`)
		n.put(chat, without).is(200).has(`{"ttl_seconds":null}`)
	}
	for _, ttl := range []string{"0", "-1", "1.5", `"60"`} {
		n.put(chat, with(budgetOnly, `"ttl_seconds":`+ttl)).invalid("ttl_seconds")
	}
	checkLimits(limit{1 << 32, "ttl_seconds", func(size int) *response { return n.put(chat, living(time.Duration(size)*time.Second)) }})
}

func TestContextExpiresAfterItsLastWrite(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	var ticking sync.WaitGroup
	ticking.Go(func() { server.Tick(t.Context(), l.cluster) })
	t.Cleanup(ticking.Wait)

	// They fall due in this order, so once chat has gone the rest have been looked at.
	n := l.root
	for _, id := range []string{"appended", "compacted", "patched", "spared", "chat"} {
		n.put(contexts+"/"+id, living(3*time.Hour)).is(200)
	}
	l.advance(2 * time.Hour)
	n.append(contexts+"/appended", textMessage("user"))
	n.post(contexts+"/compacted/compact", `{"replacement":[]}`).is(200)
	n.patch(contexts+"/patched/metadata", `{"metadata":{"a":1}}`).is(200)
	n.put(contexts+"/spared", budgetOnly).is(200)
	n.get(chat + "/context").is(200)
	s := overSSE(n, chat+"/stream").gets("context 0")

	l.advance(2 * time.Hour)
	s.gets("purged 0")
	n.get(contexts).lists("contexts", "id", "appended compacted patched spared")
	l.advance(2 * time.Hour)
	n.await(contexts+"/patched", 404)
	n.get(contexts).lists("contexts", "id", "spared")
}

package api_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"
)

// all follows the pages of a list, and returns one field of each row.
func (n *node) all(target, list, field string, headers ...string) string {
	n.t.Helper()
	var rows []string
	for token := ""; ; {
		page := n.get(target+"&page_token="+token, headers...).is(200)
		rows = append(rows, page.column(list, field)...)
		token = page.text("next_page_token")
		if token == "" {
			return strings.Join(rows, " ")
		}
	}
}

func (n *node) putUsers() {
	for i, metadata := range []string{`{"user":"ann","n":1}`, `{"user":"bob","n":1}`, `{"user":"\u0061nn","n":true}`, `{"user":["ann"]}`, `{"user":"ann"}`} {
		n.put(fmt.Sprint(contexts, "/x", i), `{"token_budget":9,"metadata":`+metadata+`}`).is(200)
		n.awaitNextMilli()
	}
	n.append(contexts+"/x0", textMessage("user"))
}

// awaitNextMilli keeps two writes from having the same time.
func (n *node) awaitNextMilli() {
	now := time.Now().UnixMilli()
	eventually(n.t, "the clock moves", func() bool { return time.Now().UnixMilli() > now })
}

func (n *node) finds(wants map[string]string) {
	n.t.Helper()
	for query, want := range wants {
		sameText(n.t, n.all(contexts+"?page_size=2&"+query, "contexts", "id"), want)
	}
}

func TestContextsAreFoundBeforeAndAfterTheUpgrade(t *testing.T) {
	t.Parallel()
	n := startNode(t, inFirstFormat(t))
	n.putUsers()
	found := map[string]string{
		"metadata.user=ann": "x0 x2 x4", "metadata.user=ann&metadata.n=1": "x0", "metadata.n=true&order=recent": "x2",
		"metadata.user=ann&metadata.user=bob": "", "metadata.user=an": "", "metadata.user=ann&prefix=x2": "x2",
		"order=recent": n.all(contexts+"?order=recent", "contexts", "id"),
	}
	n.finds(found)
	n.post("/v1/cluster/upgrade", "").is(200)
	n.finds(found)
}

func TestListsFollowWrites(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.putUsers()
	n.finds(map[string]string{"metadata.user=ann&order=recent": "x0 x4 x2", "prefix=x&order=recent": "x0 x4 x3 x2 x1"})
	n.awaitNextMilli()
	n.patch(contexts+"/x1/metadata", `{"metadata":{"user":"ann"}}`).is(200)
	n.awaitNextMilli()
	n.put(contexts+"/x4", `{"metadata":{}}`).is(200)
	n.awaitNextMilli()
	n.post(contexts+"/x0/fork", `{"id":"x5"}`).is(201)
	n.delete(contexts + "/x0" + purge).is(204)
	n.finds(map[string]string{"metadata.user=ann&order=recent": "x5 x1 x2", "metadata.user=bob": "", "order=recent": "x5 x4 x1 x3 x2"})
	n.get(contexts + "?order=newest").invalid("id or recent")
	n.get(contexts + "?metadata%5Buser%5D=ann").invalid("metadata.KEY=VALUE")
	n.get(contexts + "?metadata.user=bob&page_token=" + n.get(contexts+"?metadata.user=ann&page_size=1").text("next_page_token")).invalid("same filters")
}

func TestSearch(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	n := l.root
	n.put(contexts+"/ann-1", `{"message_format":"anthropic","metadata":{"user":"ann"}}`).is(200)
	n.append(contexts+"/ann-1", said("user", "Where is my ORDER?"), toolUse("a"), toolResult("a", "status:\norder late"), said("assistant", "In the recorder."))
	n.put(contexts+"/bob-1", `{}`).is(200)
	n.append(contexts+"/bob-1", inParts("user", "An order, late again"), message("user", `{"type":"text","text":"\u0417\u0430\u043a\u0430\u0437"}`))
	n.get("/v1/search?q=order+my").has(`{"matches":[{"context_id":"ann-1","seq":1,"snippet":"Where is my ORDER?"}],"next_page_token":""}`)
	for query, want := range map[string]string{
		"order": "1 3 1", "late+ORDER": "3 1", url.QueryEscape("ЗАКАЗ"): "2", "role": "", "text": "", "tool_result": "",
		"order&context=bob-1": "1", "order&context=bob": "", "order&prefix=ann": "1 3", "order&metadata.user=ann": "1 3",
	} {
		sameText(t, n.all("/v1/search?page_size=1&q="+query, "matches", "seq"), want)
	}
	_, bobs := l.newKey(scope("context", "bob-*", "read"))
	sameText(t, l.all("/v1/search?q=order", "matches", "context_id", bearer(bobs)), "bob-1")
	sameText(t, l.all("/v1/search?q=order&context=ann-1", "matches", "context_id", bearer(bobs)), "")
	inAnns := n.get("/v1/search?q=order&page_size=1").text("next_page_token")
	l.get("/v1/search?q=order&page_token="+inAnns, bearer(bobs)).lists("matches", "context_id", "bob-1")
	sameText(t, l.all(contexts+"?order=recent", "contexts", "id", bearer(bobs)), "bob-1")
	n.get("/v1/search?q=...").invalid("query.q")
}

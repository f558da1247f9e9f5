package api_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const conversations = "/v1/conversations"

func items(list ...string) string { return `{"items":[` + strings.Join(list, ",") + `]}` }

// converse creates a conversation, and returns its path.
func (n *node) converse(list ...string) string {
	n.t.Helper()
	return conversations + "/" + n.post(conversations, items(list...)).is(200).text("id")
}

// allItems follows the pages of a list, as OpenAI's clients do.
func (n *node) allItems(path, query string) (ids []string) {
	n.t.Helper()
	for after := ""; ; {
		page := n.get(path + "/items?" + query + after).is(200)
		ids = append(ids, page.column("data", "id")...)
		if string(page.value("has_more")) != "true" || len(ids) > 2000 {
			return ids
		}
		after = "&after=" + page.text("last_id")
	}
}

func TestAConversationIsAContext(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	made := n.post(conversations, `{"metadata":{"user":"u1","topic":"a"},"items":[`+said("user", "hi")+`]}`).is(200).
		has(`{"object":"conversation","metadata":{"user":"u1","topic":"a"}}`)
	id := made.text("id")
	path := conversations + "/" + id
	n.get(path).hasBody(made.body)
	n.get(contexts + "/" + id).has(`{"message_format":"openai-responses","token_budget":128000,"policy":{"strategy":"trim"},"last_seq":1}`)
	n.get(contexts + "/" + id + "/tail").contains(`"messages":[` + said("user", "hi") + `]`)

	n.post(path, `{"metadata":{"user":"u2"}}`).is(200).contains(`"metadata":{"user":"u2"}`)
	n.get(contexts+"?metadata.user=u2").lists("contexts", "id", id)
	n.get(contexts+"?metadata.topic=a").lists("contexts", "id", "")
	n.post(path, `{"metadata":null}`).is(200).contains(`"metadata":{}`)

	n.delete(path).is(200).has(`{"id":%q,"object":"conversation.deleted","deleted":true}`, id)
	n.get(contexts + "/" + id).is(404)
	for _, r := range []*response{n.get(path), n.delete(path), n.get(path + "/items"), n.post(path+"/items", items())} {
		r.fails(404, "not_found").has(`{"error":{"type":"invalid_request_error","param":null}}`)
	}
	n.post(conversations, "").is(200).contains(`"metadata":{}`)
}

func TestOtherContextsAreNoConversations(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.delete(conversations+"/chat").fails(404, "not_found", "its message_format is parts")
	n.put(child, `{"message_format":"openai-responses"}`).is(200)
	n.get(conversations + "/child/items").is(200).has(`{"data":[],"first_id":null,"last_id":null,"has_more":false}`)
	n.delete(child).is(204)
	n.get(conversations+"/child").fails(404, "not_found", "deleted")
	n.post("/v1/responses", `{"conversation":"chat"}`).fails(404, "not_found", "runs no model")
}

func TestItemsAreListedInOpenAIsForm(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	path := n.converse()
	minted := regexp.MustCompile(`_[0-9a-f]{48}"`)
	for sent, want := range map[string]string{
		said("user", "a"): `{"role":"user","content":[{"type":"input_text","text":"a"}],"id":"msg_*","type":"message","status":"completed"}`,
		`{"id":null,"status":null,"role":"assistant","content":"b"}`:                            `{"id":"msg_*","status":"completed","role":"assistant","content":[{"type":"output_text","text":"b","annotations":[]}],"type":"message"}`,
		`{"role":"user","content":[{"type":"input_image","file_id":"f"}]}`:                      `{"role":"user","content":[{"type":"input_image","file_id":"f","detail":"auto"}],"id":"msg_*","type":"message","status":"completed"}`,
		`{"type":"function_call","id":"__fake_id__","call_id":"c","name":"n","arguments":"{}"}`: `{"type":"function_call","id":"fc_*","call_id":"c","name":"n","arguments":"{}","status":"completed"}`,
		`{"type":"function_call_output","call_id":"c","output":"x"}`:                            `{"type":"function_call_output","call_id":"c","output":"x","id":"fco_*","status":"completed"}`,
		`{"type":"reasoning","id":"rs_1","summary":[],"encrypted_content":"x"}`:                 `{"type":"reasoning","id":"rs_1","summary":[],"encrypted_content":"x"}`,
		`{"type":"next_year","n":12345678901234567890}`:                                         `{"type":"next_year","n":12345678901234567890,"id":"item_*"}`,
	} {
		made := n.post(path+"/items", items(sent)).is(200)
		got := string(elements(made.value("data"))[0])
		sameText(t, minted.ReplaceAllString(got, `_*"`), want)
		n.get(path + "/items/" + made.text("last_id")).hasBody(got + "\n")
		n.get(path + "/items?limit=1").contains(got)
	}
}

func TestItemsArePagedBothWaysAcrossDeletions(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	path := n.converse()
	ids := n.post(path+"/items", items(joined(1000, func(i int) string {
		if i%3 == 0 {
			return with(said("user", "a"), fmt.Sprintf(`"id":"msg_%d"`, i))
		}
		return said("assistant", "b")
	}))).is(200).column("data", "id")
	n.get(path+"/items").has(`{"first_id":%q,"last_id":%q,"has_more":true}`, ids[999], ids[980])
	for _, i := range []int{999, 7, 6} {
		n.delete(path + "/items/" + ids[i]).is(200).has(`{"object":"conversation"}`)
		n.delete(path+"/items/"+ids[i]).fails(404, "not_found")
		n.get(path+"/items/"+ids[i]).fails(404, "not_found")
		n.get(path+"/items?limit=1&after="+ids[i]).lists("data", "id", ids[i-1])
		ids = slices.Delete(ids, i, i+1)
	}
	sameText(t, fmt.Sprint(n.allItems(path, "order=asc&limit=100")), fmt.Sprint(ids))
	slices.Reverse(ids)
	sameText(t, fmt.Sprint(n.allItems(path, "limit=7")), fmt.Sprint(ids))
	n.get(path+"/items?after=msg_none").fails(404, "not_found", "after")
	n.get(n.converse(said("user", "a"), said("user", "b"))+"/items/"+ids[len(ids)-2]).fails(404, "not_found")
}

func TestItemIDsAreUnique(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	first := with(said("user", "a"), `"id":"msg_1"`)
	n.post(conversations, items(first, first)).invalid("items[1].id")
	path := n.converse()
	var stored int
	for _, r := range concurrently(8, func(int) *response { return n.post(path+"/items", items(first)) }) {
		if r.status == 200 {
			stored++
		} else {
			r.invalid("already").has(`{"error":{"param":"items[0].id"}}`)
		}
	}
	if stored != 1 {
		t.Errorf("an item was stored %d times", stored)
	}

	// An item that has been popped can come back, under a minted id too.
	popped := n.post(path+"/items", items(said("user", "b"))).is(200)
	again := items(string(elements(popped.value("data"))[0]))
	n.post(path+"/items", again).invalid("already")
	n.delete(path + "/items/" + popped.text("last_id")).is(200)
	n.post(path+"/items", again).hasBody(popped.body)
	n.get(path + "/items/" + popped.text("last_id")).is(200)

	// The contexts API takes repeats, and they get ids of their own here.
	asContext := strings.Replace(path, conversations, contexts, 1)
	n.append(asContext, first, first)
	n.put(asContext+"/messages/1", `{"message":`+with(said("user", "c"), `"id":"msg_2"`)+`}`).is(200)
	ids := n.allItems(path, "order=asc&limit=1")
	if len(ids) != 4 || ids[0] != "msg_2" || ids[2] != "msg_1" || len(ids[3]) != len("msg_")+48 {
		t.Errorf("the ids are %q", ids)
	}
	sameText(t, fmt.Sprint(n.allItems(path, "order=asc&view=window")), fmt.Sprint(ids))
}

func TestConversationWritesTakeIdempotencyKeys(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	made := n.post(conversations, "{}", key).is(200)
	n.post(conversations, "{}", key).hasBody(made.body)
	path := conversations + "/" + made.text("id") + "/items"
	body := items(said("user", "a"), `{"type":"reasoning","id":"rs_1"}`)
	n.post(path, body, key).is(200).hasBody(n.post(path, body, key).hasHeader("Idempotent-Replayed", "true").body)
	n.post(path, body, "Idempotency-Key: other").invalid("already")
	n.get(path).lists("data", "type", "reasoning message")
}

func TestTheWindowIsOnePage(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	path := n.converse(said("system", "rules"), joined(150, func(i int) string { return said([]string{"user", "assistant"}[i%2], fmt.Sprint("m", i)) }),
		said("user", "a"), `{"type":"function_call","call_id":"c","name":"n","arguments":"{}"}`, said("user", "b"))
	whole := n.get(path + "/items?view=window&order=asc&limit=5").has(`{"has_more":false}`)
	if ids := whole.column("data", "id"); len(ids) != 155 || !strings.HasPrefix(ids[153], "fco_") {
		t.Errorf("the window has %d items, and should close the call: %q", len(ids), ids[150:])
	}
	n.get(path+"/items?view=window&budget_tokens=12").lists("data", "role", "user system")
	n.get(path + "/items?view=window&after=x").invalid("one page")
	n.get(path + "/items?budget_tokens=12").invalid("view=window")
}

func TestBadConversationRequestsNameTheirParameter(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	path := n.converse()
	for param, r := range map[string]*response{
		"limit":              n.get(path + "/items?limit=101"),
		"order":              n.get(path + "/items?order=up"),
		"items":              n.post(path+"/items", items(joined(1001, func(int) string { return said("user", "a") }))),
		"items[0]":           n.post(path+"/items", items("1")),
		"items[0].role":      n.post(conversations, items(said("tool", "a"))),
		"items[0].id":        n.post(path+"/items", items(with(said("user", "a"), `"id":1`))),
		"items[0].arguments": n.post(path+"/items", items(`{"type":"function_call","call_id":"c","name":"n"}`)),
		"metadata":           n.post(path, `{}`),
		"metadata.a":         n.post(conversations, `{"metadata":{"a":1}}`),
	} {
		r.invalid().has(`{"error":{"param":%q}}`, param)
	}
	n.post(path, `{"metadata":{`+joined(17, func(i int) string { return fmt.Sprintf(`"%d":""`, i) })+`}}`).invalid("16 keys")
	n.post(conversations, "x").invalid()
	n.put(path+"?if_version=1", "{}").fails(405, "method_not_allowed")
	n.get(path + "/items").has(`{"data":[]}`)
}

func TestAMintedIDIsOneThatTheKeyCanUse(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	app := l.withScopes(scope("context", "drop-*", "write"), scope("context", "app-*", "read", "write"))
	if path := app.converse(); !strings.HasPrefix(path, conversations+"/app-conv_") {
		t.Errorf("the conversation is %s", path)
	} else {
		app.get(path).is(200)
	}
	l.withScopes(scope("context", "chat", "write")).post(conversations, "{}").fails(403, "forbidden", "prefix")
}

func TestOpenAIsClientsAreToldWhenNotToRetry(t *testing.T) {
	t.Parallel()
	startNode(t, inFirstFormat(t)).post(conversations, "{}").fails(501, "cluster_upgrade_required").hasHeader("X-Should-Retry", "false")
	openNode(t, aloneOfThree).post(conversations+"/chat/items", items()).fails(503, "unavailable").
		hasHeader("X-Should-Retry", "").has(`{"error":{"type":"server_error","outcome":"not_applied"}}`)
}

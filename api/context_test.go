package api_test

import (
	"net/url"
	"strings"
	"testing"
)

func TestPutContext(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	created := n.put(chat, `{"token_budget":1000,"metadata":{"a":1}}`).is(200).has(`{"id":"chat","token_budget":1000,"trigger_ratio":0.7,
		"policy":{"strategy":"manual","config":{}},"metadata":{"a":1},"status":"active","version":0,"last_seq":0}`)
	n.get(chat).is(200).hasBody(created.body)

	n.append(chat, textMessage("user"), textMessage("user"))
	n.put(chat, `{"token_budget":50,"trigger_ratio":1,"policy":{"strategy":"last_n","config":{"limit":1,"apply":"always"}}}`).is(200).
		has(`{"token_budget":50,"trigger_ratio":1,"policy":{"strategy":"last_n","config":{"limit":1}},"metadata":{"a":1},
			"version":2,"last_seq":2,"created_at":%q}`, created.text("created_at"))
	n.get(chat+"/context").lists("messages", "seq", "1 2")
	n.put(chat, `{"token_budget":50,"trigger_ratio":null,"policy":null,"metadata":{}}`).is(200).
		has(`{"trigger_ratio":0.7,"policy":{"strategy":"manual"},"metadata":{}}`)
}

func TestPutContextRefusals(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.put(chat, `{"tokenBudget":5}`).invalid("send token_budget")
	n.put(chat, `{"token_budget":0}`).invalid("token_budget")
	for member, field := range map[string]string{
		`"trigger_ratio":0`:             "trigger_ratio",
		`"trigger_ratio":1.01`:          "trigger_ratio",
		`"trigger_ratio":"0.5"`:         "trigger_ratio",
		`"metadata":[]`:                 "metadata",
		`"policy":"last_n"`:             "policy",
		`"policy":{}`:                   "policy.strategy",
		`"policy":{"strategy":"first"}`: "policy.strategy",

		`"policy":{"strategy":"last_n","config":[]}`:                        "policy.config",
		`"policy":{"strategy":"last_n","config":{"limit":0}}`:               "policy.config.limit",
		`"policy":{"strategy":"last_n","config":{"apply":"often"}}`:         "policy.config.apply",
		`"policy":{"strategy":"manual","config":{"keep_system":"no"}}`:      "policy.config.keep_system",
		`"policy":{"strategy":"skip_parts","config":{"skip_kinds":"tool"}}`: "policy.config.skip_kinds",
	} {
		n.put(chat, with(budgetOnly, member)).invalid(field)
	}
	n.get(chat).fails(404, "not_found")
}

func TestPatchMetadata(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.put(chat, with(budgetOnly, `"metadata":{"z":1,"drop":2,"deep":{"a":1}}`)).is(200)
	n.patch(chat+"/metadata", `{"metadata":{"new":true,"drop":null,"deep":{"b":2}}}`).is(200).
		has(`{"version":0}`).contains(`"metadata":{"z":1,"deep":{"b":2},"new":true}`)
	n.patch(chat+"/metadata", `{"new":1}`).invalid("metadata is required")
}

func TestTombstoneAllowsOnlyReads(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.append(chat, textMessage("user"))
	n.delete(chat).is(204)
	n.delete(chat).is(204)
	n.get(chat).has(`{"status":"tombstoned","version":1}`)
	n.get(chat+"/tail").lists("messages", "seq", "1")
	n.get(chat+"/context").lists("messages", "seq", "1")
	for _, r := range append(writesTo(n, chat), n.put(chat, budgetOnly)) {
		r.fails(409, "context_tombstoned").has(`{"current_version":1}`)
	}
}

func writesTo(n *node, context string) []*response {
	return []*response{
		n.post(context+"/messages", hello),
		n.post(context+"/compact", `{"replacement":[]}`),
		n.patch(context+"/metadata", `{"metadata":{}}`),
	}
}

func TestMissingContext(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	for _, r := range append(writesTo(n, chat), n.get(chat), n.get(chat+"/tail"), n.get(chat+"/context"), n.delete(chat)) {
		r.fails(404, "not_found", `"chat"`)
	}
}

func TestOddContextIDsAreDistinct(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	ids := []string{
		"a", "A", "a:", "a:b", "a@b.c", "a b", "a+b", " a", "a/", "a/tail", "a%2Ftail", "a?b#c", ".", "..",
		"会話", "\u00e9", "e\u0301", strings.Repeat("é", 128),
	}
	for _, id := range ids {
		context := "/v1/contexts/" + url.PathEscape(id)
		n.put(context, budgetOnly).is(200).has(`{"id":"%s","version":0}`, id)
		n.append(context, with(textMessage("user"), `"id":"`+id+`"`))
	}
	for _, id := range ids {
		n.get("/v1/contexts/"+url.PathEscape(id)+"/tail").has(`{"messages":[{"id":"%s"}]}`, id)
	}

	n.put("/v1/contexts/x"+strings.Repeat("%C3%A9", 128), budgetOnly).invalid("path.id", "257 bytes")
	n.put("/v1/contexts/a%FF", budgetOnly).invalid("path.id", "UTF-8")
	for _, control := range []string{"%00", "%0A", "%7F", "%C2%85"} {
		n.put("/v1/contexts/a"+control, budgetOnly).invalid("path.id", "control character")
	}
}

func TestEncodedSlashBesideAnUnescapedCharacter(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	for _, start := range []string{"auth0|7", "é"} {
		n.put("/v1/contexts/"+url.PathEscape(start), budgetOnly).is(200)
		n.put("/v1/contexts/"+url.PathEscape(start+"/tail"), budgetOnly).is(200)
		n.open("GET", "/v1/contexts/"+start+"%2Ftail").response().is(200).has(`{"id":"%s/tail"}`, start)
	}
}

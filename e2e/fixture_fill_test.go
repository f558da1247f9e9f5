package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/request/adminapi"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// fillFixture uses every command of the cluster's format, and returns the reads that show their effects.
func fillFixture(t *testing.T, n *tc.Node, name string, want *answers) []string {
	f := filler{t, n, name, want}
	reads := slices.Concat(f.longValues(), f.roostsAndKeys(), f.contexts())
	var status adminapi.Status
	must(t, json.Unmarshal(f.send(get, "/v1/cluster", "").Body, &status))
	if status.Format >= 2 {
		reads = slices.Concat(reads, f.outlined(), f.paced())
	}
	return reads
}

type filler struct {
	t    *testing.T
	n    *tc.Node
	name string
	want *answers
}

func (f filler) send(method, path, body string, header ...string) tc.Reply {
	r := f.n.Do(method, path, body, header...)
	if r.Status < 200 || r.Status > 299 {
		f.t.Fatalf("%s %s: %s", method, path, r)
	}
	return r
}

// once posts with an idempotency key, which the fixture must remember.
func (f filler) once(path, body string) {
	f.want.Repeats = append(f.want.Repeats, repeat{path, body, f.name, f.send(post, path, body, "Idempotency-Key", f.name).Body})
}

// longValues stores what format 2 keeps under keys of its own.
func (f filler) longValues() []string {
	chat, roost, long := "/v1/contexts/long-"+f.name, "/api/roosts/long-"+f.name, strings.Repeat("x", 300)
	f.send(put, chat, `{"token_budget":500,"policy":{"strategy":"last_n","config":{"limit":1,"apply":"always","note":"`+long+`"}}}`)
	f.send(http.MethodPatch, chat+"/metadata", `{"metadata":{"a":1}}`)
	f.send(post, chat+"/messages", `{"messages":[`+wideCall(2)+","+tc.Message("next", "turn")+","+toolResults(2)+"]}")
	f.send(post, roost+"/versions", tc.PublishBody("long", `,"extractPath":"/`+long+`","targets":[`+machines(10, 40)+"]"))
	f.once(roost+"/deploy", `{"siteId":"site"}`)
	return []string{chat, chat + "/context", roost + inSite, fmt.Sprintf("/api/sites/site/machines/%040d/assignments", 0)}
}

// outlined stores contexts that have outlines: one in a provider's format, and one that is converted.
func (f filler) outlined() []string {
	agent, ui, converted := "/v1/contexts/agent-"+f.name, "/v1/contexts/ui-"+f.name, "/v1/contexts/converted-"+f.name
	f.send(put, agent, `{"message_format":"anthropic","token_budget":200,"policy":{"strategy":"trim","config":{"keep_tool_results":1}},"metadata":{"user":"ann"}}`)
	f.send(post, agent+"/messages", `{"messages":[{"role":"system","content":"rules"},{"role":"user","content":"old"},{"role":"user","content":"task"}]}`)
	f.once(agent+"/compact", `{"summary":[{"role":"user","content":"so far"}],"through_seq":2,"based_on_version":3}`)
	for i := range 4 {
		f.send(post, agent+"/messages", fmt.Sprintf(`{"messages":[{"role":"assistant","content":[{"type":"tool_use","id":"t%d","name":"run","input":{}}]},`+
			`{"role":"user","content":[{"type":"tool_result","tool_use_id":"t%[1]d","content":"output"}]}],"token_counts":[5,50]}`, i))
	}
	f.send(put, ui, `{"message_format":"ai-sdk"}`)
	f.send(post, ui+"/messages", `{"messages":[{"id":"a","role":"user","parts":[]},{"id":"a","role":"user","parts":[{"type":"text","text":"again"}]}]}`)

	f.send(put, converted, `{"token_budget":200}`)
	f.send(post, converted+"/compact", `{"replacement":[`+tc.Message("s", "summary")+`]}`)
	f.send(post, converted+"/messages", `{"messages":[`+strings.Repeat(tc.Message("m", "text")+",", 3)+tc.Message("m", "text")+`]}`)
	f.once(converted+"/rewind", `{"to_seq":3}`)
	f.send(put, converted+"/messages/1", tc.MessageBody("m", "replaced", ""))
	f.send(http.MethodDelete, converted+"/messages/2", "")

	responses := "/v1/conversations/responses-" + f.name
	f.send(put, "/v1/contexts/responses-"+f.name, `{"message_format":"openai-responses","metadata":{"a":"b"}}`)
	f.send(post, responses, `{"metadata":{"c":"d"}}`)
	f.once(responses+"/items", `{"items":[{"role":"user","content":"a"},{"id":"msg_1","role":"assistant","content":"b"}]}`)
	return []string{
		responses, responses + "/items", responses + "/items/msg_1",
		agent, agent + "/context", ui + "/context", converted + "/context", converted + "/tail",
		"/v1/contexts?metadata.user=ann&order=recent", "/v1/search?q=replaced",
	}
}

// paced stores a roost that deploys itself, with a pruned version and a rollout in batches.
func (f filler) paced() []string {
	roost, site := "/api/roosts/paced-"+f.name, `"siteId":"`+tc.Site+`"`
	query := "?siteId=" + tc.Site
	f.send(post, roost+"/versions", tc.PublishBody("leaked", ""))
	var published struct{ VersionID string }
	must(f.t, json.Unmarshal(f.send(post, roost+"/versions", tc.PublishBody("clean", "")).Body, &published))
	rollout := roost + "/deployments/" + published.VersionID
	f.send(http.MethodDelete, roost+"/versions/1"+query, "")
	f.send(post, roost+"/deploy", `{`+site+`,"machines":["p1","p2","p3"],"canary":["p2"],"batchSize":1,"manualPromotion":true}`)
	f.send(post, rollout+"/report", `{`+site+`,"machineId":"p2","status":"succeeded"}`)
	f.once(rollout+"/promote", `{`+site+`}`)
	f.send(http.MethodPatch, roost, `{`+site+`,"chunking":"content","autoDeploy":true,"targets":["p4"]}`)
	f.send(post, rollout+"/abort", `{`+site+`}`)
	return []string{roost + query, rollout + query, "/api/sites/" + tc.Site + "/machines/p4/assignments"}
}

func (f filler) contexts() []string {
	name, send := f.name, f.send
	chat, gone := "/v1/contexts/"+name+"%2F%E4%BC%9A", "/v1/contexts/gone-"+name
	send(put, chat, `{"token_budget":500,"trigger_ratio":0.5,"policy":{"strategy":"skip_parts","config":{"limit":4,"apply":"always"}},"metadata":{"n":1.10}}`)
	send(http.MethodPatch, chat+"/metadata", `{"metadata":{"tier":"<gold>"}}`)
	for i, message := range []string{
		`"role":"user","parts":[{"type":"text","text":"h\u00e9llo"}],"id":9007199254740995`,
		`"role":"user","parts":[{"type":"text","text":"look it up"}]`,
		`"role":"assistant","parts":[{"type":"tool_use","id":"t1","input":{}}]`,
		`"role":"user","parts":[{"type":"tool_result","tool_use_id":"t1"}]`,
		`"role":"user","parts":[{"type":"text","text":"thanks"}],"token_count":7`,
	} {
		send(post, chat+"/messages", `{"message":{`+message+`}}`)
		if i == 0 {
			f.once(chat+"/compact", `{"replacement":[{"role":"system","parts":[{"type":"text","text":"summary"}]}],"if_version":1}`)
		}
	}
	send(put, gone, `{"token_budget":1}`)
	send(http.MethodDelete, gone, "")

	f.once(chat+"/messages", `{"messages":[`+tc.Message("one", "of a batch")+","+tc.Message("two", "of a batch")+"]}")
	f.want.Exported = chat

	// This message is large enough to travel in fragments, and its fork takes a draft.
	large := "/v1/contexts/large-" + name
	send(put, large, `{"token_budget":1}`)
	send(post, large+"/messages", tc.MessageBody("large", strings.Repeat("a", 1<<20), ""))
	send(post, large+"/fork", `{"id":"large-fork-`+name+`"}`)

	// The forks outlive the context that they came from.
	purged, whole, part := "/v1/contexts/purged-"+name, "/v1/contexts/whole-"+name, "/v1/contexts/part-"+name
	send(post, chat+"/fork", `{"id":"purged-`+name+`"}`, "Idempotency-Key", "goes with the purge")
	send(post, purged+"/fork", `{"id":"whole-`+name+`"}`)
	f.once(chat+"/fork", `{"id":"part-`+name+`","at_seq":4}`)
	send(http.MethodDelete, purged+"?purge=true", "")
	f.want.Purged = append(f.want.Purged, purged)

	return []string{
		large, "/v1/contexts/large-fork-" + name, gone, "/v1/contexts?prefix=p",
		chat, chat + "/tail", chat + "/context", whole, whole + "/tail", whole + "/context", part, part + "/context",
	}
}

func (f filler) roostsAndKeys() []string {
	t, n, name, send := f.t, f.n, f.name, f.send
	const a, b = "a chunk", "another chunk"
	must(t, errors.Join(n.Upload(a).Is(http.StatusOK), n.Upload(b).Is(http.StatusOK)))
	roost, deleted := "/api/roosts/"+name, "/api/roosts/deleted-"+name
	send(post, "/api/roosts", `{"siteId":"site","name":"Deleted","roostId":"deleted-`+name+`"}`)
	f.once(roost+"/versions", tc.PublishBody("one", `,"description":"first"`, a))
	send(post, roost+"/versions", tc.PublishBody("two", "", b, a))
	send(http.MethodPatch, roost, `{"siteId":"site","targets":["m1","m2"],"extractPath":"/srv"}`)
	send(http.MethodPatch, roost+"/versions/2", `{"siteId":"site","description":"second"}`)
	send(post, roost+"/rollback", `{"siteId":"site"}`)
	send(post, "/api/chunks/"+tc.Hash(a)+"/mount", fmt.Sprintf(`{"siteId":"site","from":%q,"to":"deleted-%[1]s"}`, name))
	send(http.MethodDelete, deleted+inSite, "")

	fleet := "/api/roosts/fleet-" + name
	deploy := func(label, extra string) string {
		send(post, fleet+"/versions", tc.PublishBody(label, `,"targets":["m1","m2","m3"]`, a))
		send(post, fleet+"/deploy", `{"siteId":"site"`+extra+`}`)
		return fleet + "/deployments/" + n.Must(http.StatusOK, get, fleet+inSite, "").CurrentVersionID
	}
	complete := deploy("complete", "")
	for _, machine := range []string{"m1", "m2", "m3"} {
		send(post, complete+"/report", `{"siteId":"site","machineId":"`+machine+`","status":"succeeded"}`)
	}
	aborted := deploy("aborted", "")
	send(post, aborted+"/abort", `{"siteId":"site"}`)
	running := deploy("running", "")
	send(post, running+"/report", `{"siteId":"site","machineId":"m1","status":"in_progress"}`)
	scheduled := deploy("scheduled", `,"scheduleAt":"9000-01-01T00:00:00Z"`)

	var key adminapi.NewKey
	must(t, json.Unmarshal(n.Must(http.StatusCreated, post, "/api/keys", `{"name":"`+name+`","scopes":[{"resource":"site","id":"site","permissions":["read"]}]}`).Body, &key))
	send(post, "/api/keys/"+key.ID+"/rotate", "")
	send(http.MethodDelete, "/api/keys/"+key.ID, "")

	return []string{
		"/api/keys?includeRevoked=true",
		fleet + "/deployments" + inSite, complete + inSite, aborted + inSite, running + inSite, scheduled + inSite,
		"/api/sites/site/machines/m1/assignments", "/api/sites/site/machines/m2/assignments",
		"/api/roosts" + inSite + "&includeDeleted=true", roost + inSite, deleted + inSite,
		roost + "/versions" + inSite + "&page_size=1", roost + "/versions/1" + inSite, roost + "/versions/2/body" + inSite,
		roost + "/versions/2/files" + inSite, roost + "/versions/2/diff" + inSite + "&against=1",
		"/api/chunks/" + tc.Hash(a) + "/referrers" + inSite,
	}
}

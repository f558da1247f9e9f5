package api_test

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// A code is named here as "API status code".
func TestEveryCodeIsProducedAndDocumented(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	listed := listedCodes(n)
	var produced []string
	for _, r := range slices.Concat(refusals(n), troubles(t), keyRefusals(t), stalls(t)) {
		envelope := "Error"
		if r.underAPI() {
			envelope = "Problem"
			if !strings.HasSuffix(r.text("docsUrl"), "/docs/errors#"+r.code()) || r.text("type") != r.text("docsUrl") {
				r.errorf("the problem does not link to its code")
			}
		}
		produced = append(produced, fmt.Sprint(envelope, r.status, " ", r.code()))
	}
	sameSet(t, "the error page", listed, "the responses", produced)
	sameSet(t, "the error page", append(listed, "Problem412 version_stale"), "the document", documentedCodes())
}

var errorRow = regexp.MustCompile(`<tr id="(\w+)"><td>(\d+)</td><td><code>(\w*)</code></td><td><code>(\w*)</code>`)

func listedCodes(n *node) []string {
	var codes []string
	for _, row := range errorRow.FindAllStringSubmatch(n.get("/docs/errors").is(200).body, -1) {
		anchor, status, roosts, contexts := row[1], row[2], row[3], row[4]
		if roosts != "" {
			codes = append(codes, "Problem"+status+" "+roosts)
			if anchor != roosts {
				n.t.Errorf("%s has the anchor %s", roosts, anchor)
			}
		}
		if contexts != "" {
			codes = append(codes, "Error"+status+" "+contexts)
		}
	}
	return codes
}

func documentedCodes() []string {
	var codes []string
	for name, described := range served.Components.Responses {
		for _, content := range described.Content {
			for _, narrowed := range rawjson.Value(content.Schema).Get("properties").Fields() {
				for _, code := range narrowed.Get("enum").Elements() {
					codes = append(codes, name+" "+code.Text())
				}
			}
		}
	}
	return codes
}

// refusals are the errors of a healthy node.
func refusals(n *node) []*response {
	n.put(chat, budgetOnly).is(200)
	n.put("/v1/contexts/gone", budgetOnly).is(200)
	n.delete("/v1/contexts/gone").is(204)
	n.post(lobby+"/versions", publication(v1), "Idempotency-Key: used").is(200)
	n.post(chat+"/messages", hello, "Idempotency-Key: used").is(201)
	n.put(quotaRoute, `{"limitBytes":0}`).is(200)
	for _, v := range []string{v1, v2, v3} {
		n.post("/api/roosts/brief/versions", publication(v, `"keepVersions":1`)).is(201)
	}
	return []*response{
		n.put(chat, `{"token_budget":0}`),
		n.post(chat+"/messages", hello, "Idempotency-Key:"),
		n.post(chat+"/messages", hello, "Idempotency-Key: "+strings.Repeat("k", 256)),
		n.post(chat+"/messages", with(hello, `"if_version":1`), "Idempotency-Key: used"),
		n.put(chat, budgetOnly, "Sec-Fetch-Site: cross-site"),
		n.get("/v1/contexts/none"),
		n.post(chat, `{}`),
		n.post(chat+"/messages", with(hello, `"if_version":7`)),
		n.post("/v1/contexts/gone/messages", hello),
		n.open(http.MethodPut, chat, contentLength(2<<20)).response(),

		n.get(lobby),
		n.get("/api/version", "Roost-Version: 2020-01-01"),
		n.get(lobby + "/versions/latest" + inSite),
		n.patch(lobby+"/versions/1", `{`+ofSite+`,"files":[]}`),
		n.rollback(`"targetVersion":1`),
		n.post(lobby+"/versions", publication(v1), "Idempotency-Key:"),
		n.post(lobby+"/versions", publication(v1), "Idempotency-Key: "+strings.Repeat("k", 256)),
		n.get("/api/signed/chunks/" + hashOf("x") + inSite),
		n.get("/api/roosts/none" + inSite),
		n.get(lobby + "/versions/9" + inSite),
		n.get("/api/roosts/brief/versions/1" + inSite),
		n.post(uploadRoute, archive("x")),
		n.put(lobby, `{}`),
		n.createRoost("lobby"),
		n.publish(v2, expecting(v3)),
		n.publish(version(file("a", "never uploaded"))),
		n.open(http.MethodPost, "/api/roosts", contentLength(2<<20)).response(),
		n.get(lobby+"/versions/1/body"+inSite, "Range: bytes=9999-"),
		n.post(lobby+"/versions", publication(v2), "Idempotency-Key: used"),
	}
}

// troubles are the errors of nodes that are busy, damaged, alone, full or not upgraded.
func troubles(t *testing.T) []*response {
	alone, full := openNode(t, aloneOfThree), startNode(t, shortOfDisk)
	full.awaitFullDisk()
	old := startNode(t, inFirstFormat(t))
	busy := startNode(t, smallBudget)
	busy.upload("sound")
	busy.damageChunk("sound")
	busy.holdBudget(budgetSize)
	large := padded(budgetOnly, budgetSize/2)

	calls := []func() *response{
		func() *response { return busy.put(chat, large) },
		func() *response { return busy.post("/api/roosts", large) },
		func() *response { return busy.get(busy.downloadURL("s1", "sound")) },
		func() *response { return busy.backupWithoutTempDir() },
		func() *response { return alone.get(chat) },
		func() *response { return alone.get(lobby + inSite) },
		func() *response { return full.put(chat, budgetOnly) },
		func() *response { return full.createRoost("lobby") },
		func() *response { return old.post("/v1/cluster/reset-time", "") },
		func() *response { return old.delete(lobby + "/versions/1" + inSite) },
	}
	return concurrently(len(calls), func(i int) *response { return calls[i]() })
}

func TestUnknownRoutesAndMethods(t *testing.T) {
	t.Parallel()
	n := openNode(t)
	for _, target := range []string{"/", "/v1/nothing", "/v1/contexts/", chat + "/", "/api/nothing", lobby + "/versions/1/nothing"} {
		n.get(target).fails(404, "not_found", "no route")
	}
	n.post(chat, "").fails(405, "method_not_allowed").hasHeader("Allow", "GET, HEAD, PUT, DELETE")
	n.get(lobby+"/rollback").fails(405, "method_not_allowed").hasHeader("Allow", "POST")
	n.do(http.MethodOptions, "/api/roosts", "").fails(405, "method_not_allowed").hasHeader("Allow", "GET, HEAD, POST")
}

func TestRoostVersionHeader(t *testing.T) {
	t.Parallel()
	n := openNode(t)
	n.get("/api/version").is(200).has(`{"current":"2026-04-22","supported":["2026-04-22"]}`)
	n.get("/api/version", "Roost-Version: 2026-04-22").is(200)
	n.get(lobby+inSite, "Roost-Version: 2").fails(400, "unsupported_version").has(`{"sent":"2","supported":["2026-04-22"]}`)
	n.get("/health/live", "Roost-Version: 2").is(200)
}

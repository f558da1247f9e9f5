package api_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/api"
)

// guarded is a valid request to a route, and the grants of which any one allows it.
// A grant is a resource and a permission, on s1, s1/lobby, chat or the cluster.
type guarded struct {
	route, query, body string
	grants             []string
}

var keylessRoutes = []string{
	"PUT /api/signed/chunks/{hash}", "GET /api/signed/chunks/{hash}", "GET /api/signed/roosts/{roostId}/versions/{versionId}",
	"GET /api/version", "GET /health/live", "GET /health/ready", "GET /metrics", "GET /openapi.json", "GET /docs/errors",
	"GET /", "GET /ui", "GET /ui/", "GET /ui/{file}",
}

var usesX = version(file("a", "x"))

// guardedRoutes has the deletions last, so that the rest find what they name.
func guardedRoutes() []guarded {
	const context, roost, site = " /v1/contexts/{id}", " /api/roosts/{roostId}", `{` + ofSite + `}`
	const conversation = " /v1/conversations/{id}"
	const ref, rollout = roost + "/versions/{versionRef}", roost + "/deployments/{rolloutId}"
	inLobby := func(permission string) []string { return []string{"site " + permission, "roost " + permission} }
	read, write := inLobby("read"), inLobby("write")
	readChat, writeChat, admin := []string{"context read"}, []string{"context write"}, []string{"cluster admin"}
	return []guarded{
		{"PUT" + context, "", budgetOnly, writeChat},
		{"POST" + context + "/messages", "", hello, writeChat},
		{"POST /v1/appends", "", `{"appends":[{"context_id":"chat",` + hello[1:] + `]}`, writeChat},
		{"POST" + context + "/compact", "", `{"replacement":[]}`, writeChat},
		{"PUT" + context + "/messages/{seq}", "", hello, writeChat},
		{"DELETE" + context + "/messages/{seq}", "", "", writeChat},
		{"POST" + context + "/rewind", "", `{"to_seq":0}`, writeChat},
		{"PATCH" + context + "/metadata", "", `{"metadata":{"a":1}}`, writeChat},
		{"GET" + context, "", "", readChat},
		{"GET" + context + "/context", "", "", readChat},
		{"GET" + context + "/tail", "", "", readChat},
		{"GET" + context + "/messages", "", "", readChat},
		{"GET" + context + "/stream", "", "", readChat},
		{"GET" + context + "/export", "", "", readChat},
		{"POST" + context + "/import", "", emptyExport, writeChat},
		// It takes read on the parent and write on the child, so no one grant will do.
		{"POST" + context + "/fork", "", `{"id":"chat"}`, nil},
		{"GET /v1/contexts", "", "", readChat},
		{"GET /v1/search", "?q=hello", "", readChat},

		{"POST /v1/conversations", "", "{}", writeChat},
		{"GET" + conversation, "", "", readChat},
		{"POST" + conversation, "", `{"metadata":{}}`, writeChat},
		{"DELETE" + conversation, "", "", writeChat},
		{"POST" + conversation + "/items", "", `{"items":[]}`, writeChat},
		{"GET" + conversation + "/items", "", "", readChat},
		{"GET" + conversation + "/items/{item}", "", "", readChat},
		{"DELETE" + conversation + "/items/{item}", "", "", writeChat},

		{"POST /api/chunks/upload", inSite, archive("x"), write},
		{"POST /api/chunks/check", "", chunkList("s1", "x"), slices.Concat(read, write)},
		{"POST /api/chunks/upload-urls", "", chunkList("s1", "x"), write},
		{"POST /api/chunks/download-urls", "", chunkList("s1", "x"), read},
		{"GET /api/chunks/download-urls", inSite + "&hash=" + hashOf("x"), "", read},
		{"GET /api/chunks/{hash}/referrers", inSite, "", read},
		// It takes two permissions, so no one grant will do.
		{"POST /api/chunks/{hash}/mount", "", with(site, `"from":"lobby","to":"hall"`), nil},

		{"POST /api/roosts", "", with(site, `"name":"Lobby","roostId":"lobby"`), write},
		{"GET /api/roosts", inSite, "", read},
		{"GET" + roost, inSite, "", read},
		{"PATCH" + roost, "", with(site, `"name":"Lobby"`), write},
		{"POST" + roost + "/versions", "", publication(v2), write},
		{"GET" + roost + "/versions", inSite, "", read},
		{"GET" + ref, inSite, "", read},
		{"PATCH" + ref, "", with(site, `"description":"d"`), write},
		{"GET" + ref + "/body", inSite, "", read},
		{"GET" + ref + "/files", inSite, "", read},
		{"GET" + ref + "/diff", inSite + "&against=2", "", read},
		{"POST" + roost + "/version-url", "", with(site, `"versionId":1`), read},
		{"POST" + roost + "/rollback", "", site, inLobby("rollback")},
		{"POST" + roost + "/deploy", "", with(site, `"versionId":1,"machines":["m1"]`), inLobby("deploy")},
		{"GET" + roost + "/deployments", inSite, "", read},
		{"GET" + rollout, inSite, "", read},
		{"POST" + rollout + "/report", "", with(site, `"machineId":"m1","status":"in_progress"`), inLobby("report")},
		{"POST" + rollout + "/abort", "", site, inLobby("deploy")},
		{"GET /api/sites/{siteId}/machines/{machineId}/assignments", "", "", read},
		{"POST" + rollout + "/promote", "", site, inLobby("deploy")},
		{"POST" + roost + "/resync", "", site, inLobby("deploy")},
		{"GET /api/sites/{siteId}/fleet", "", "", read},
		{"GET /api/sites/{siteId}/quota", "", "", []string{"site read"}},
		{"PUT /api/sites/{siteId}/quota", "", `{"limitBytes":null}`, admin},

		{"GET /v1/cluster", "", "", []string{"cluster read"}},
		{"POST /v1/cluster/upgrade", "", "", admin},
		{"POST /v1/cluster/reset-time", "", "", admin},
		{"POST /v1/cluster/transfer-leader", "", `{"to":"nobody"}`, admin},
		{"POST /v1/cluster/verify", "", "", admin},
		{"POST /v1/cluster/gc", "", "", admin},
		{"GET /v1/cluster/backup", "", "", admin},
		{"GET /debug/pprof/", "", "", admin},
		{"GET /debug/pprof/{profile}", "", "", admin},
		{"DELETE /v1/cluster/members/{id}", "", "", admin},
		{"DELETE" + context, "", "", writeChat},
		{"DELETE" + ref, inSite, "", write},
		{"DELETE" + roost, inSite, "", write},
	}
}

var rootRoutes = []guarded{
	{route: "POST /api/keys", body: keyRequest(scope("site", "*", "read"))},
	{route: "GET /api/keys"},
	{route: "POST /api/keys/{keyId}/rotate"},
	{route: "DELETE /api/keys/{keyId}"},
}

var (
	permissions = []string{"read", "write", "deploy", "rollback", "report", "admin"}
	placeholder = strings.NewReplacer("{file}", "main.js", "{profile}", "heap", "{id}", "chat", "{seq}", "1", "{item}", "msg_1", "{roostId}", "lobby", "{versionRef}", "1", "{hash}", hashOf("x"),
		"{rolloutId}", hashOf(usesX), "{versionId}", hashOf(usesX), "{siteId}", "s1", "{machineId}", "m1", "{keyId}", "key_0")
)

func (g guarded) send(n *node, headers ...string) *response {
	n.t.Helper()
	method, path, _ := strings.Cut(g.route, " ")
	return n.do(method, placeholder.Replace(path)+g.query, g.body, headers...)
}

// The document holds each refusal to the envelope of its API.
func TestRoutesRefuseStrangers(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	_, unrelated := l.newKey(scope("site", "s", permissions...), scope("site", "s11", permissions...),
		scope("roost", "s2/lobby", permissions...), scope("roost", "s11/*", permissions...),
		scope("context", "cha", permissions...), scope("context", "chat-*", permissions...))
	l.root.put(chat, budgetOnly).is(200)
	l.root.post(chat+"/messages", hello).is(201)
	scoped := guardedRoutes()
	covered := slices.Clone(keylessRoutes)
	for _, g := range slices.Concat(scoped, rootRoutes, []guarded{{route: "GET /api/whoami"}, {route: "GET /api/sites"}}) {
		covered = append(covered, g.route)
		g.send(l.node).fails(401, "unauthorized", "send a key")
		g.send(l.node, bearer("rky_unknown")).fails(401, "unauthorized", "unknown")
	}
	sameSet(t, "the router", api.Routes(), "this test", covered)
	for _, g := range scoped {
		switch r := g.send(l.node, bearer(unrelated)); g.route {
		case "GET /v1/contexts":
			r.is(200).has(`{"contexts":[]}`)
		case "GET /v1/search":
			r.is(200).has(`{"matches":[]}`)
		case "POST /v1/appends":
			r.is(200).contains(`"status":403`)
		case "POST /v1/conversations":
			r.is(200).contains(`"id":"chat-conv_`)
		default:
			r.fails(403, "scope_insufficient").contains(`"required":{`)
		}
	}
	for _, route := range keylessRoutes {
		switch r := (guarded{route: route}).send(l.node); {
		case strings.Contains(route, "/signed/"):
			r.fails(403, "forbidden")
		case route == "GET /":
			r.is(404)
			l.get("/", "Accept: text/html").is(302).hasHeader("Location", "ui/")
		case route == "GET /ui":
			r.is(302).hasHeader("Location", "ui/")
		default:
			r.is(200)
		}
	}
}

func TestEachPermissionAllowsItsRoutesAndNoOther(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	l.root.upload("x")
	l.root.publish(usesX).is(201)
	keys := map[string]string{}
	for resource, id := range map[string]string{"site": "s1", "roost": "s1/lobby", "context": "chat", "cluster": "*"} {
		for _, permission := range permissions {
			_, keys[resource+" "+permission] = l.newKey(scope(resource, id, permission))
		}
	}
	// These name what exists already or members that do not, or ask for no kind of stream.
	refusedByState := map[string]int{
		"POST /api/roosts": 409, "POST /v1/contexts/{id}/import": 409,
		"POST /v1/cluster/transfer-leader": 404, "DELETE /v1/cluster/members/{id}": 404,
		"GET /v1/contexts/{id}/stream": 400, "POST /api/roosts/{roostId}/deployments/{rolloutId}/promote": 409,
		"POST /api/roosts/{roostId}/resync": 409,
	}
	for _, g := range guardedRoutes() {
		for grant, key := range keys {
			switch r := g.send(l.node, bearer(key)); {
			case !slices.Contains(g.grants, grant):
				if r.status != 403 || r.code() != "scope_insufficient" {
					r.errorf("%s is not refused", grant)
				}
			case g.route == "POST /v1/conversations":
				r.fails(403, "forbidden", "prefix")
			case strings.Contains(g.route, conversations):
				r.fails(404, "not_found", "no conversation")
			case g.route == "DELETE /api/roosts/{roostId}/versions/{versionRef}" && r.status == 410: // the other grant has pruned it
			case refusedByState[g.route] != 0:
				r.is(refusedByState[g.route])
			case r.status >= 300:
				r.errorf("%s is not allowed", grant)
			}
		}
	}
}

func TestOnlyRootManagesKeys(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	mighty := l.withScopes(scope("site", "*", permissions...), scope("roost", "*", permissions...),
		scope("context", "*", permissions...), scope("cluster", "*", permissions...))
	for _, g := range rootRoutes {
		g.send(mighty).fails(403, "forbidden", "root key")
	}
	l.root.get("/api/keys").lists("keys", "name", "ci")
}

func TestRoostKeyStaysInItsRoost(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	neighbour := l.withScopes(scope("roost", "s1/hall", permissions...), scope("roost", "s1/lob", permissions...))
	for _, g := range guardedRoutes() {
		if strings.Contains(g.route, "{roostId}") || g.route == "POST /api/roosts" {
			g.send(neighbour).lacks("roost", "s1/lobby", strings.TrimPrefix(g.grants[0], "site "))
		}
	}
	// Neither the body's roost nor the query's site stands in for the one that is written.
	neighbour.publish(v1, `"roostId":"hall"`).lacks("roost", "s1/lobby", "write")
	neighbour.post("/api/roosts/hall/versions"+inSite, `{"siteId":"s2","version":`+v1+`}`).lacks("roost", "s2/hall", "write")
	neighbour.post("/api/roosts", `{`+ofSite+`,"name":"Any"}`).lacks("site", "s1", "write")
}

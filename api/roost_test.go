package api_test

import (
	"regexp"
	"testing"
	"time"
)

func TestCreateRoost(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	const settings = `{` + ofSite + `,"roostId":"lobby","name":"Lobby","targets":["m1"],"extractPath":"/srv"}`
	n.post("/api/roosts", settings).is(201).has(settings)
	n.get(lobby + inSite).is(200).has(settings).has(`{"versionCounter":0,"currentVersionId":null,"previousVersionId":null,
		"versionUrl":null,"currentVersion":null,"previousVersion":null,"deletedAt":null,"tombstoneExpiresAt":null}`)
	n.post("/api/roosts", settings).fails(409, "conflict", "exists")

	r := n.post("/api/roosts", `{`+ofSite+`,"name":"Unnamed"}`).is(201).has(`{"targets":[],"extractPath":null}`)
	if !regexp.MustCompile(`^rst_[0-9a-f]{18}$`).MatchString(r.text("roostId")) {
		r.errorf("want a made id")
	}
}

func TestRoostRefusalsNameTheField(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	for body, field := range map[string]string{
		`{"name":"x"}`:                               "siteId",
		`{"siteId":"a/b","name":"x"}`:                "siteId",
		`{"siteId":"s1"}`:                            "name",
		`{"siteId":"s1","name":" "}`:                 "name",
		`{"siteId":"s1","name":"x","roostId":"a.b"}`: "roostId",
		`{"siteId":"s1","name":"x","targets":[1]}`:   "targets[0]",
		`{"siteId":"s1","name":"x","extractPath":1}`: "extractPath",
	} {
		n.post("/api/roosts", body).invalid(field).contains(`"errors":{"body.` + field + `":[`)
	}
	n.get("/api/roosts").invalid().has(`{"errors":{"query.siteId":["is required"]}}`)
	n.get("/api/roosts/a.b" + inSite).invalid().contains(`"errors":{"path.roostId":[`)
	n.get("/api/roosts" + inSite + "&includeDeleted=maybe").invalid("query.includeDeleted")
	n.get("/api/roosts" + inSite).is(200).has(`{"roosts":[],"next_page_token":""}`)
}

func TestPatchRoost(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.patch(lobby, `{`+ofSite+`,"name":"New"}`).fails(404, "not_found")
	n.createRoost("lobby").is(201)
	n.patch(lobby, `{`+ofSite+`,"name":"New","targets":["m1"],"extractPath":"/srv"}`).is(200).
		has(`{"roostId":"lobby","siteId":"s1","updated":["name","targets","extractPath"]}`)
	n.patch(lobby, `{`+ofSite+`,"extractPath":null}`).is(200).has(`{"updated":["extractPath"]}`)
	n.get(lobby + inSite).has(`{"name":"New","targets":["m1"],"extractPath":null}`)
	n.patch(lobby, `{`+ofSite+`,"targets":[]}`).is(200)
	n.get(lobby + inSite).has(`{"name":"New","targets":[]}`)
	n.patch(lobby, `{`+ofSite+`}`).invalid("changes nothing")
}

func TestDeleteAndReviveRoost(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1, v2)
	deleted := n.delete(lobby + inSite).is(200).has(`{"roostId":"lobby","siteId":"s1","softDeleted":true}`)
	n.delete(lobby + inSite).is(200).hasBody(deleted.body)
	if r := n.get(lobby + inSite).is(200); !r.time("deletedAt").AddDate(0, 0, 30).Equal(deleted.time("tombstoneExpiresAt")) {
		r.errorf("want 30 days to %s", deleted.text("tombstoneExpiresAt"))
	}
	n.get(lobby + "/versions/1" + inSite).is(200)
	n.get("/api/roosts"+inSite).lists("roosts", "roostId", "")
	n.get("/api/roosts"+inSite+"&includeDeleted=true").lists("roosts", "roostId", "lobby")
	for _, r := range []*response{
		n.publish(v3), n.publish(v2), n.rollback(),
		n.patch(lobby, `{`+ofSite+`,"name":"x"}`), n.patch(lobby+"/versions/1", `{`+ofSite+`,"description":"x"}`),
	} {
		r.fails(409, "conflict", "deleted")
	}

	n.createRoost("lobby").is(201).has(`{"deletedAt":null,"versionCounter":2,"currentVersionId":%q}`, hashOf(v2))
	n.publish(v3).is(201).has(`{"versionNumber":3}`)
}

func (r *response) time(member string) time.Time {
	r.t.Helper()
	at, err := time.Parse(time.RFC3339, r.text(member))
	if err != nil {
		r.errorf("%v", err)
	}
	return at
}

func TestSitesAreIsolated(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.upload("secret")
	v := version(file("a", "secret"))
	n.publish(v).is(201)

	const other = "?siteId=s"
	for _, route := range []string{"", "/versions", "/versions/1", "/versions/1/body", "/versions/1/files"} {
		n.get(lobby+route+other).fails(404, "not_found")
	}
	n.get(lobby+"/versions/1/diff"+other+"&against=1").fails(404, "not_found")
	n.delete(lobby+other).fails(404, "not_found")
	n.post(lobby+"/rollback", `{"siteId":"s"}`).fails(404, "not_found")
	n.post(lobby+"/version-url", `{"siteId":"s","versionId":1}`).fails(404, "not_found")
	n.get("/api/roosts" + other).has(`{"roosts":[]}`)

	n.post("/api/chunks/check", chunkList("s", "secret")).has(`{"missing":[%q]}`, hashOf("secret"))
	n.get(n.downloadURL("s", "secret")).fails(404, "not_found")
	n.get("/api/chunks/" + hashOf("secret") + "/referrers" + other).has(`{"referrers":[]}`)
	n.post(lobby+"/versions", `{"siteId":"s","version":`+v+`}`).fails(412, "precondition_failed")
	// Knowing the hash is not enough, though the node has the file.
	n.put(n.uploadURL("s", "secret"), "guess").invalid("do not match")
	n.get(n.downloadURL("s", "secret")).fails(404, "not_found")

	n.post(lobby+"/versions", `{"siteId":"s","version":`+v1+`}`).is(201).has(`{"versionNumber":1}`)
	n.get(lobby+inSite).has(`{"currentVersionId":%q}`, hashOf(v))
}

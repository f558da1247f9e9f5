package api_test

import "testing"

// startTwoRoosts has lobby and hall, which each use a chunk named for them and one in common.
func startTwoRoosts(t *testing.T) *locked {
	l := startLocked(t)
	l.root.upload("lobby", "hall", "common")
	for _, roost := range []string{"lobby", "hall"} {
		l.root.post("/api/roosts/"+roost+"/versions", publication(version(file("a", roost, "common")))).is(201)
		l.root.post("/api/roosts/"+roost+"/deploy", `{`+ofSite+`,"machines":["m1"]}`).is(202)
	}
	return l
}

func TestListsShowOnlyWhatTheKeyMayRead(t *testing.T) {
	t.Parallel()
	l := startTwoRoosts(t)
	const assignments = "/api/sites/s1/machines/m1/assignments"
	referrers := "/api/chunks/" + hashOf("common") + "/referrers" + inSite
	narrow := l.withScopes(scope("roost", "s1/lobby", "read"), scope("roost", "s1/hall", "write"))
	for n, want := range map[*node]string{
		narrow: "lobby",
		l.withScopes(scope("roost", "s1/*", "read")): "hall lobby",
		l.withScopes(scope("site", "s1", "read")):    "hall lobby",
	} {
		n.get("/api/roosts"+inSite).lists("roosts", "roostId", want)
		n.get(referrers).lists("referrers", "roostId", want).lists("items", "roostId", want)
		n.get(assignments).lists("assignments", "roostId", want)
	}
	narrow.get("/api/roosts"+inSite+"&page_size=1").lists("roosts", "roostId", "lobby").has(`{"next_page_token":""}`)

	l.root.post("/api/chunks/"+hashOf("common")+"/mount", `{`+ofSite+`,"from":"hall","to":"lobby"}`).is(201)
	narrow.get(referrers).lists("referrers", "source", "version_publish")
}

func TestDownloadURLsAreForTheKeysOwnChunks(t *testing.T) {
	t.Parallel()
	l := startTwoRoosts(t)
	narrow := l.withScopes(scope("roost", "s1/lobby", "read"))
	for _, content := range []string{"lobby", "common"} {
		// A signed URL needs no key.
		l.get(narrow.downloadURL("s1", content)[len(narrow.web.URL):]).is(200).hasBody(content)
	}
	for _, content := range []string{"hall", "never uploaded"} {
		narrow.post("/api/chunks/download-urls", chunkList("s1", "lobby", content)).lacks("site", "s1", "read")
		narrow.get("/api/chunks/download-urls"+inSite+"&hash="+hashOf(content)).lacks("site", "s1", "read")
	}
	l.withScopes(scope("site", "s1", "read")).post("/api/chunks/download-urls", chunkList("s1", "lobby", "hall")).is(200)
}

func TestMountNeedsReadOnItsSource(t *testing.T) {
	t.Parallel()
	l := startTwoRoosts(t)
	mount, body := "/api/chunks/"+hashOf("hall")+"/mount", `{`+ofSite+`,"from":"hall","to":"lobby"}`
	writer := l.withScopes(scope("site", "s1", "write"))
	writer.post(mount, body).lacks("roost", "s1/hall", "read")
	writer.post(mount+inSite+"&from=hall&to=lobby", "").lacks("roost", "s1/hall", "read")
	l.withScopes(scope("site", "s1", "read")).post(mount, body).lacks("roost", "s1/lobby", "write")
	l.withScopes(scope("roost", "s1/hall", "read"), scope("roost", "s1/lobby", "write")).post(mount, body).is(201)
}

func TestContextScopeTakesAPrefix(t *testing.T) {
	t.Parallel()
	n := startLocked(t).withScopes(scope("context", "team/*", "write"))
	n.put("/v1/contexts/team%2Fone", budgetOnly).is(200)
	n.put("/v1/contexts/team", budgetOnly).lacks("context", "team", "write")
	n.get("/v1/contexts/team%2Fone").lacks("context", "team/one", "read")
}

package api_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
)

func TestPublishMovesThePointer(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	const pointer = `{"versionId":%[1]q,"currentVersionId":%[1]q,"versionNumber":%d,"previousVersionId":%q}`
	n.publish(v1, `"description":"first"`).is(201).has(`{"versionId":%q,"versionNumber":1,"previousVersionId":null}`, hashOf(v1))
	n.get(lobby + inSite).has(`{"name":"lobby"}`)
	n.publish(v2, `"name":"Lobby","targets":["m1"],"extractPath":"/srv","description":""`).is(201).has(pointer, hashOf(v2), 2, hashOf(v1))
	n.publish(v2).is(200).has(pointer, hashOf(v2), 2, hashOf(v1))
	n.publish(v1, `"description":"again"`).is(200).has(pointer, hashOf(v1), 1, hashOf(v2))
	n.get(lobby+inSite).has(`{"name":"Lobby","targets":["m1"],"extractPath":"/srv","versionCounter":2,
		"currentVersion":{"versionNumber":1,"description":"first"},
		"previousVersion":{"versionNumber":2,"description":null,"parentVersionId":%q}}`, hashOf(v1))
}

func TestVersionIDIsOfTheCanonicalForm(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	canonical := strings.Replace(v1, `{}`, `{"a":1.1,"b":100,"é":"</"}`, 1)
	n.publish(`{ "schemaVersion": 2.0, "mediaType": "application\/vnd.owlette.version.v1+json",
		"files": [{"size": 0, "path": "\u006fne", "chunks": []}], "config": {"\u00e9": "\u003c\/", "b": 1e2, "a": 1.10} }`).
		is(201).has(`{"versionId":%q}`, hashOf(canonical))
	n.get(lobby + "/versions/1/body" + inSite).hasBody(canonical)
	n.publish(strings.Replace(v1, `{}`, `{"n":9007199254740993}`, 1)).invalid("9007199254740993")
}

func TestPublishGuard(t *testing.T) {
	t.Parallel()
	for _, status := range []int{409, 412} {
		n := startNode(t, func(s *settings) { s.api.StaleStatus = status })
		const none = `"expectedCurrentVersionId":null`
		n.publish(v1, expecting(v2)).fails(status, "version_stale", "current head (null)").has(`{"currentId":null}`)
		n.get(lobby+inSite).fails(404, "not_found")
		n.publish(v1, none).is(201)
		n.publish(v1, none).is(200)
		n.publish(v1, none, `"name":"x"`).fails(status, "version_stale")
		n.publish(v2, none).fails(status, "version_stale", "current head ("+hashOf(v1)+")").has(`{"currentId":%q}`, hashOf(v1))
		n.publish(v2, `"expectedCurrentVersionId":1`).invalid("expectedCurrentVersionId")
		n.publish(v2, `"expectedCurrentVersionId":"vrs_`+hashOf(v1)+`"`).is(201)

		n.rollback(expecting(v1)).fails(status, "version_stale").has(`{"currentId":%q}`, hashOf(v2))
		n.rollback(expecting(v2)).is(200)
		n.createRoost("lobby").fails(409, "conflict")
	}
}

func TestOneOfRacingPublishesWins(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	racers := concurrently(8, func(i int) *response { return n.publish(version(file(fmt.Sprint(i))), expecting(v1)) })
	current := n.get(lobby + inSite).has(`{"versionCounter":2}`).text("currentVersionId")
	for _, r := range racers {
		if r.status == http.StatusCreated {
			r.has(`{"versionId":%q}`, current)
		} else {
			r.fails(409, "version_stale").has(`{"currentId":%q}`, current)
		}
	}
}

func TestPublishRefusals(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.upload("abc")
	for _, path := range []string{"/etc/passwd", "C:/x", `a\\b`, "a//b", "a/", "./a", "a/../b"} {
		n.publish(version(file(path))).invalid("version.files[0].path", path)
	}
	abc := version(file("a.txt", "abc"))
	for v, mention := range map[string]string{
		version():                          "at least one file",
		version(file(`a\u0000`)):           "NUL",
		version(file("a"), file("a")):      `"a" twice`,
		version(file("a/b"), file("a")):    `"a" as a file`,
		strings.Replace(v1, ":2", ":1", 1): "version.schemaVersion",

		strings.Replace(v1, "+json", "", 1):                    "version.mediaType",
		strings.Replace(v1, "{}", "null", 1):                   "version.config",
		strings.Replace(abc, `"hash":"`, `"hash":"sha256:`, 1): `hash of "a.txt"`,
		strings.Replace(abc, `"size":3`, `"size":4`, 1):        `"a.txt" is 3, but its chunks add up to 4`,
		strings.ReplaceAll(abc, `"size":3`, `"size":4`):        `"a.txt", which gives chunk`,
	} {
		n.publish(v).invalid(mention)
	}
	n.post(lobby+"/versions", `{`+ofSite+`}`).invalid("version is required")
	n.get(lobby+inSite).fails(404, "not_found")
	n.publish(version(file("a"), file("A"), file("CON"), file("a:b"), file("x "), file("\u00e9"), file("e\u0301"))).is(201)
}

func TestPublishListsMissingChunks(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.upload("here")
	n.publish(version(file("a", "here", "absent", "absent"))).fails(412, "precondition_failed").has(`{"missingChunks":[%q]}`, hashOf("absent"))
	r := n.publish(version(joined(21, func(i int) string { return file(fmt.Sprint(i), fmt.Sprint(i)) }))).fails(412, "precondition_failed", "21")
	if len(elements(r.value("missingChunks"))) != 20 {
		r.errorf("want 20 listed")
	}
}

func TestRollback(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	n.rollback().fails(404, "version_not_found")
	n.publish(v2).is(201)
	n.publish(v3).is(201)
	n.rollback().is(200).has(`{"ok":true,"roostId":"lobby","siteId":"s1","currentVersionId":%q,"currentVersionNumber":2,"previousVersionId":%q}`,
		hashOf(v2), hashOf(v3))
	n.rollback().is(200).has(`{"currentVersionNumber":3}`)
	for _, target := range []string{`1`, `1.0`, `"1"`, `"v1"`, `"#1"`, `"first"`, `"` + hashOf(v1) + `"`} {
		n.rollback(`"targetVersion":` + target).is(200).has(`{"currentVersionNumber":1}`)
		n.rollback().has(`{"currentVersionNumber":3}`)
	}
	for _, target := range []string{`0`, `-1`, `1.5`, `"03"`, `"1.0"`, `""`} {
		n.rollback(`"targetVersion":`+target).fails(400, "version_ref_malformed", "targetVersion")
	}
	n.rollback(`"targetVersion":true`).invalid("targetVersion")
	n.rollback(`"targetVersion":"current"`).fails(400, "rollback_no_op")
	n.rollback(`"targetVersion":4`).fails(404, "version_not_found")
	n.get(lobby + inSite).has(`{"versionCounter":3}`)
}

func TestOnlyTheDescriptionChanges(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	describe := func(ref, members string) *response { return n.patch(lobby+"/versions/"+ref, `{`+ofSite+members+`}`) }
	describe("current", `,"description":"note"`).is(200).
		has(`{"versionId":%q,"versionNumber":1,"description":"note","roostId":"lobby","siteId":"s1","totalFiles":1}`, hashOf(v1))
	describe("1", `,"description":"x","version":{}`).fails(400, "version_content_immutable", `"version"`)
	describe("1", `,"description":"x",`+expecting(v1)).fails(400, "version_content_immutable")
	describe("1", ``).invalid("description is required")
	describe("2", `,"description":"x"`).fails(404, "version_not_found")
	describe("x", `,"description":"x"`).fails(400, "version_ref_malformed")
	n.get(lobby + "/versions/1" + inSite).has(`{"description":"note"}`)
	describe("1", `,"description":null`).is(200).has(`{"description":null}`)
}

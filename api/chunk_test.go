package api_test

import (
	"strings"
	"testing"
)

func TestChunkRoundTrip(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	const content = "\x00\xffbytes"
	hash := hashOf(content)
	n.post("/api/chunks/check", chunkList("s1", content, "other", content)).is(200).has(`{"missing":[%q,%q]}`, hash, hashOf("other"))

	url := n.uploadURL("s1", content)
	n.put(url, "other").invalid("do not match", hashOf("other"))
	n.put(n.uploadURL("s1", ""), "").invalid("at least one byte")
	n.get(n.downloadURL("s1", content)).fails(404, "not_found")
	n.put(url, content).is(200).has(`{"hash":%q}`, hash).hasHeader("ETag", `"`+hash+`"`)
	n.put(url, content, chunked).is(200)
	n.put(url, "other").invalid("do not match")

	n.post("/api/chunks/check", chunkList("s1", content, "other")).has(`{"missing":[%q]}`, hashOf("other"))
	n.get(n.downloadURL("s1", content)).is(200).hasBody(content)
	urls := n.get("/api/chunks/download-urls" + inSite + "&hash=" + hash + "&hash=" + hashOf("other")).is(200)
	n.get(urls.text("urls", hash)).is(200).hasBody(content)
	n.get(urls.text("urls", hashOf("other"))).fails(404, "not_found")
}

func TestMalformedHashes(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	good := hashOf("x")
	for _, bad := range []string{good[1:], strings.ToUpper(good), "sha256:" + good} {
		for _, route := range []string{"check", "upload-urls", "download-urls"} {
			n.post("/api/chunks/"+route, `{`+ofSite+`,"hashes":["`+good+`","`+bad+`"]}`).invalid("hashes[1]")
		}
		n.get("/api/chunks/download-urls" + inSite + "&hash=" + bad).invalid("query.hash")
		n.get("/api/chunks/" + bad + "/referrers" + inSite).invalid("path.hash")
		n.post("/api/chunks/"+bad+"/mount", "").invalid("path.hash")
	}
	n.post("/api/chunks/check", chunkList("s1")).invalid("hashes must have 1 to")
	n.get("/api/chunks/download-urls" + inSite).invalid("query.hash")
}

func TestMountAndReferrers(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.upload("x")
	v := version(file("a", "x"), file("b", "x"))
	n.publish(v).is(201)
	n.createRoost("foyer").is(201)
	chunk := "/api/chunks/" + hashOf("x")
	mount := func(from, to string) string { return `{` + ofSite + `,"from":"` + from + `","to":"` + to + `"}` }

	first := n.post(chunk+"/mount", mount("lobby", "foyer")).is(201).
		has(`{"digest":%q,"siteId":"s1","from":"lobby","to":"foyer","mounted":true,"zeroByte":true}`, hashOf("x"))
	n.post(chunk+"/mount"+inSite+"&from=lobby&to=foyer", "").is(201).hasBody(first.body)
	n.post(chunk+"/mount"+inSite+"&from=lobby&to=none", `{"to":"foyer"}`).is(201).hasBody(first.body)
	r := n.get(chunk+"/referrers"+inSite).is(200).has(`{"digest":%q,"siteId":"s1","referrers":[
		{"source":"mount","roostId":"foyer","fromRoostId":"lobby","toRoostId":"foyer","versionId":null,"versionNumber":null},
		{"source":"version_publish","roostId":"lobby","fromRoostId":null,"toRoostId":null,"versionId":%q,"versionNumber":1}]}`, hashOf("x"), hashOf(v))
	r.has(`{"items":%s}`, r.value("referrers"))

	n.post(chunk+"/mount", mount("lobby", "lobby")).invalid("another roost")
	n.post(chunk+"/mount", `{`+ofSite+`,"from":"lobby"}`).invalid("to is required")
	n.post(chunk+"/mount", mount("none", "foyer")).fails(404, "not_found", "none")
	n.post(chunk+"/mount", mount("lobby", "none")).fails(404, "not_found", "none")
	n.post("/api/chunks/"+hashOf("y")+"/mount", mount("lobby", "foyer")).fails(404, "not_found", "chunk")
	n.delete("/api/roosts/foyer" + inSite).is(200)
	n.post(chunk+"/mount", mount("lobby", "foyer")).fails(409, "conflict", "deleted")
}

package api_test

import (
	"net/url"
	"strings"
	"testing"
)

func TestVersionRefs(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1, v2, v3)
	everywhere := func(ref string) []*response {
		at := lobby + "/versions/" + url.PathEscape(ref)
		return []*response{n.get(at + inSite), n.get(at + "/files" + inSite), n.get(at + "/diff" + inSite + "&against=1")}
	}
	against := func(ref string) *response {
		return n.get(lobby + "/versions/1/diff" + inSite + "&against=" + url.QueryEscape(ref))
	}
	for ref, v := range map[string]string{
		"2": v2, "#2": v2, "v2": v2, "V2": v2, hashOf(v2): v2, "vrs_" + hashOf(v2): v2, "current": v3, "previous": v2, "first": v1,
	} {
		for _, r := range everywhere(ref) {
			r.is(200).has(`{"versionId":%q}`, hashOf(v))
		}
		against(ref).is(200).has(`{"against":%q}`, hashOf(v))
	}
	for _, ref := range []string{"0", "03", "-1", "3.0", "v", "v0", "latest", "Current", hashOf(v1)[1:], strings.ToUpper(hashOf(v1))} {
		for _, r := range append(everywhere(ref), against(ref)) {
			r.fails(400, "version_ref_malformed", ref)
		}
	}
	for _, ref := range []string{"4", "99999999999999999999999", hashOf("other"), "vrs_abc"} {
		for _, r := range append(everywhere(ref), against(ref)) {
			r.fails(404, "version_not_found")
		}
	}
}

func TestGetVersion(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	n.upload("abc", "de")
	v := version(file("b", "abc", "de"), file("a", "de"))
	n.publish(v, `"description":"second"`).is(201)
	r := n.get(lobby+"/versions/2"+inSite).is(200).contains(`"version":`+v).
		has(`{"versionNumber":2,"description":"second","roostId":"lobby","siteId":"s1",
			"metadata":{"totalSize":7,"totalFiles":2,"parentVersionId":%q}}`, hashOf(v1))

	link := r.text("metadata", "versionUrl")
	n.get(lobby+inSite).has(`{"versionUrl":%q}`, link)
	n.get(lobby+"/versions"+inSite).is(200).has(`{"versions":[{"versionUrl":%q},{"versionNumber":1}],"nextCursor":null}`, link)
	n.rollback().is(200)
	n.get(link).is(200).hasBody(v)
}

func TestListFiles(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.upload("x")
	n.publish(version(file("z"), file("assets/b", "x"), file("assets.txt"), file("assets/a"), file("B"))).is(201)
	files := lobby + "/versions/1/files" + inSite
	n.get(files).is(200).has(`{"total":5}`).lists("files", "path", "B assets.txt assets/a assets/b z")
	n.get(files+"&prefix=assets/").has(`{"total":2,"files":[%[1]s,%[2]s],"items":[%[1]s,%[2]s]}`, file("assets/a"), file("assets/b", "x"))
	n.get(files + "&prefix=none").has(`{"total":0,"files":[],"items":[],"next_page_token":""}`)
}

func TestDiff(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.upload("a", "bb", "cccc")
	from := version(file("same", "a"), file("gone", "cccc"), file("swapped", "a", "bb"), file("grown"))
	to := version(file("same", "a"), file("new", "bb"), file("swapped", "bb", "a"), file("grown", "a"))
	n.publish(from).is(201)
	n.publish(to).is(201)
	diff := lobby + "/versions/2/diff" + inSite
	n.get(diff+"&against=1").is(200).has(`{"versionId":%[1]q,"toVersion":%[1]q,"fromVersion":%[2]q,"against":%[2]q,
		"summary":{"added":1,"removed":1,"changed":2,"unchanged":1,"hasChanges":true,"netBytesDelta":-1},
		"added":[{"path":"new","size":2,"reason":"added","chunks":1}],
		"removed":[{"path":"gone","size":4,"reason":"removed","chunks":1}],
		"modified":[{"path":"grown","fromSize":0,"toSize":1,"fromChunks":0,"toChunks":1},{"path":"swapped"}]}`, hashOf(to), hashOf(from))
	n.get(diff + "&against=current").has(`{"summary":{"unchanged":4,"hasChanges":false},"added":[],"removed":[],"modified":[]}`)
	n.get(diff).invalid("query.against")
}

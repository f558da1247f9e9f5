package api_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/rookery-store/rookery/api/internal/call"
)

func (n *node) signedVersionURL(ref string) *response {
	n.t.Helper()
	return n.post(lobby+"/version-url", `{`+ofSite+`,"versionId":"`+ref+`"}`)
}

func TestAlteredURLsAreRefused(t *testing.T) {
	t.Parallel()
	n, elsewhere := startLobby(t, v1, v2), startNode(t)
	n.upload("x", "y")
	upload, download, body := n.uploadURL("s1", "x"), n.downloadURL("s1", "x"), n.signedVersionURL(hashOf(v1)).text("url")
	for _, c := range []struct{ method, url, name, otherName string }{
		{"PUT", upload, hashOf("x"), hashOf("y")},
		{"GET", download, hashOf("x"), hashOf("y")},
		{"GET", body, hashOf(v1), hashOf(v2)},
		{"GET", body, "lobby", "foyer"},
	} {
		n.do(c.method, c.url, "x").is(200)
		for old, text := range map[string]string{c.name: c.otherName, "=s1": "=s2", "expires=": "expires=1", "signature=": "signature=0", "signature": "x"} {
			n.do(c.method, strings.Replace(c.url, old, text, 1), "x").fails(403, "forbidden", "signature")
		}
		elsewhere.do(c.method, strings.TrimPrefix(c.url, n.web.URL), "x").fails(403, "forbidden", "signature")
	}
	n.get(upload).fails(403, "forbidden", "method")
	n.put(download, "x").fails(403, "forbidden", "method")
}

func TestURLsExpire(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	n.upload("x")
	for _, c := range []struct{ method, path string }{
		{"PUT", "/api/signed/chunks/" + hashOf("x")},
		{"GET", "/api/signed/chunks/" + hashOf("x")},
		{"GET", "/api/signed/roosts/lobby/versions/" + hashOf(v1)},
	} {
		expiring := func(in time.Duration) string {
			return call.Signer(n.cluster.State().SigningKey()).SignURL(c.method, c.path, "s1", time.Now().Add(in))
		}
		n.do(c.method, expiring(time.Hour), "x").is(200)
		n.do(c.method, expiring(-time.Second), "x").fails(403, "forbidden", "expired")
	}
}

func TestURLLifetimes(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	before := time.Now().Truncate(time.Second)
	for r, lifetime := range map[*response]time.Duration{
		n.post("/api/chunks/upload-urls", chunkList("s1", "x")):   time.Hour,
		n.post("/api/chunks/download-urls", chunkList("s1", "x")): 15 * time.Minute,
		n.signedVersionURL("current"):                             15 * time.Minute,
	} {
		expires := r.time("expiresAt")
		if issued := expires.Add(-lifetime); issued.Before(before) || issued.After(time.Now()) {
			r.errorf("want a lifetime of %s", lifetime)
		}
		r.contains(fmt.Sprint("expires=", expires.Unix()))
	}
	n.signedVersionURL("2").fails(404, "version_not_found")
	n.post(lobby+"/version-url", `{`+ofSite+`}`).invalid("versionId is required")
}

func TestDownloadsTakeHeadRangeAndETag(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	n.upload("0123456789")
	for url, content := range map[string]string{
		n.downloadURL("s1", "0123456789"):   "0123456789",
		n.signedVersionURL("1").text("url"): v1,
		lobby + "/versions/1/body" + inSite: v1,
	} {
		tag, size := `"`+hashOf(content)+`"`, fmt.Sprint(len(content))
		n.get(url).is(200).hasBody(content).hasHeader("ETag", tag)
		n.do(http.MethodHead, url, "").is(200).hasHeader("ETag", tag).hasHeader("Content-Length", size)
		n.get(url, "If-None-Match: "+tag).is(304)
		n.get(url, "If-Match: "+tag).is(200)
		n.get(url, `If-Match: "other"`).fails(412, "precondition_failed", "If-Match")

		n.get(url, "Range: bytes=2-4").is(206).hasBody(content[2:5]).hasHeader("Content-Range", "bytes 2-4/"+size)
		n.get(url, "Range: bytes=-3", "If-Range: "+tag).is(206).hasBody(content[len(content)-3:])
		n.get(url, "Range: bytes=-3", `If-Range: "other"`).is(200).hasBody(content)
		n.get(url, "Range: bytes=0-1,4-5").is(200).hasBody(content)
		n.get(url, "Range: bytes="+size+"-").fails(416, "range_not_satisfiable").hasHeader("Content-Range", "bytes */"+size)
		n.get(url, "Range: bytes=x").fails(416, "range_not_satisfiable")
	}
}

func TestURLsStartWithThePublicURLOrTheHost(t *testing.T) {
	t.Parallel()
	const public = "https://files.example/rookery"
	n := startNode(t, func(s *settings) { s.api.PublicURL = public })
	// This stands for a proxy that takes off the prefix.
	local := func(url string) string {
		path, ok := strings.CutPrefix(url, public)
		if !ok {
			t.Fatalf("%s is not under the public URL", url)
		}
		return path
	}
	n.put(local(n.uploadURL("s1", "x")), "x").is(200)
	n.get(local(n.downloadURL("s1", "x"))).hasBody("x")
	n.publish(v1).is(201)
	n.get(local(n.get(lobby + inSite).text("versionUrl"))).hasBody(v1)
	n.get(local(n.signedVersionURL("1").text("url"))).hasBody(v1)
	n.get(lobby).has(`{"docsUrl":%q}`, public+"/docs/errors#validation_failed")

	startLobby(t, v1).open("GET", lobby+inSite).response().contains(`"versionUrl":"http://rookery.test/api/`)
}

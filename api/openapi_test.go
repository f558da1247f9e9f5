package api_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/api"
)

func TestDocumentListsTheRoutersRoutes(t *testing.T) {
	t.Parallel()
	openNode(t).get("/openapi.json").is(200).has(`{"openapi":"3.0.3"}`)
	var documented []string
	for path, item := range served.Paths {
		for method := range item.operations() {
			documented = append(documented, method+" "+path)
		}
	}
	sameSet(t, "the router", api.Routes(), "the document", documented)
}

func sameSet(t *testing.T, leftName string, left []string, rightName string, right []string) {
	t.Helper()
	for _, entry := range slices.Concat(left, right) {
		if inLeft, inRight := slices.Contains(left, entry), slices.Contains(right, entry); inLeft != inRight {
			t.Errorf("%s: in %s %t, in %s %t", entry, leftName, inLeft, rightName, inRight)
		}
	}
}

// Every other test relies on this check, so it must be seen to fail.
func TestDeparturesFromTheDocumentAreCaught(t *testing.T) {
	t.Parallel()
	good := startLobby(t, v1).get(lobby + inSite).is(200)
	replace := func(old, text string) func(*response) {
		return func(r *response) { r.body = strings.Replace(r.body, old, text, 1) }
	}
	for name, change := range map[string]func(*response){
		"status":          func(r *response) { r.status = http.StatusTeapot },
		"missing header":  func(r *response) { r.header.Del("X-Request-Id") },
		"extra header":    func(r *response) { r.header.Set("Retry-After", "1") },
		"content type":    func(r *response) { r.header.Set("Content-Type", "text/plain") },
		"extra member":    replace(`{`, `{"extra":1,`),
		"nested extra":    replace(`"currentVersion":{`, `"currentVersion":{"extra":1,`),
		"missing member":  replace(`"schemaVersion":2,`, ``),
		"null not listed": replace(`"targets":[]`, `"targets":null`),
		"format":          replace(`"versionUrl":"http://`, `"versionUrl":"`),
	} {
		bad := *good
		bad.header = good.header.Clone()
		change(&bad)
		if served.check(&bad) == nil {
			t.Errorf("%s passes", name)
		}
	}
}

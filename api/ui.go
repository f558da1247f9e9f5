package api

import (
	"cmp"
	"embed"
	"net/http"
	"path"

	"github.com/rookery-store/rookery/api/internal/call"
)

//go:embed ui
var statusPage embed.FS

var pageTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
}

// pagePolicy lets the page load only its own files, and makes the browser refuse
// to turn any string into markup.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

func getStatusPage(c *call.Call) error {
	name := cmp.Or(c.PathValue("file"), "index.html")
	content, err := statusPage.ReadFile("ui/" + name)
	if err != nil {
		return call.NotFound.With("the status page has no such file")
	}
	c.W.Header().Set("Content-Security-Policy", pagePolicy)
	c.W.Header().Set("Cache-Control", "no-cache")
	return c.Send(http.StatusOK, pageTypes[path.Ext(name)], content)
}

// toStatusPage is relative, so it holds behind a proxy that adds a prefix.
func toStatusPage(c *call.Call) error {
	c.W.Header().Set("Location", "ui/")
	c.W.WriteHeader(http.StatusFound)
	return nil
}

// fromRoot leads a browser to the status page. To any other client, / is no route.
func fromRoot(c *call.Call) error {
	if !c.Accepts("text/html") {
		return call.NotFound.With(`there is no route "/"; /openapi.json lists them, and /ui/ is the status page`)
	}
	c.W.Header().Set("Vary", "Accept")
	return toStatusPage(c)
}

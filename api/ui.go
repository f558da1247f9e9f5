package api

import (
	"cmp"
	"embed"
	"net/http"
	"path"
)

//go:embed ui
var statusPage embed.FS

var pageTypes = map[string]string{".html": "text/html; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8"}

// pagePolicy lets the page load only its own files, and makes the browser refuse
// to turn any string into markup.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

func (c *call) getStatusPage() error {
	name := cmp.Or(c.pathValue("file"), "index.html")
	content, err := statusPage.ReadFile("ui/" + name)
	if err != nil {
		return notFound.with("the status page has no such file")
	}
	c.w.Header().Set("Content-Security-Policy", pagePolicy)
	c.w.Header().Set("Cache-Control", "no-cache")
	return c.send(http.StatusOK, pageTypes[path.Ext(name)], content)
}

// toStatusPage is relative, so it holds behind a proxy that adds a prefix.
func (c *call) toStatusPage() error {
	c.w.Header().Set("Location", "ui/")
	c.w.WriteHeader(http.StatusFound)
	return nil
}

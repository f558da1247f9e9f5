package api

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// serveContent sends bytes that are named by their hash, or the range asked for.
func (c *call) serveContent(contentType string, hash manifest.Hash, content io.ReadSeeker) error {
	ranges := c.req.Header.Get("Range")
	if strings.Contains(ranges, ",") {
		// ServeContent reads several ranges on a goroutine that can outlive it, and so
		// the view behind content. RFC 9110 lets a server send the whole instead.
		c.req.Header.Del("Range")
	}
	c.w.Header().Set("Content-Type", contentType)
	c.w.Header().Set("ETag", `"`+hash.String()+`"`)
	w := refusalCatcher{ResponseWriter: &c.w}
	http.ServeContent(&w, c.req, "", time.Time{}, content)
	if w.refusal == 0 {
		return nil
	}

	c.w.Header().Del("ETag")
	switch w.refusal {
	case http.StatusPreconditionFailed:
		return preconditionFailed.with("If-Match does not name this content, whose ETag is " + hash.String())
	case http.StatusRequestedRangeNotSatisfiable:
		return badRange.with("Range " + input.Quote(ranges) + " is malformed, or starts past the end")
	}
	return fmt.Errorf("serve content: status %d", w.refusal)
}

package roosts

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// serveContent sends bytes that are named by their hash, or the range asked for.
func serveContent(c *call.Call, contentType string, hash manifest.Hash, content io.ReadSeeker) error {
	ranges := c.Req.Header.Get("Range")
	if strings.Contains(ranges, ",") {
		// ServeContent reads several ranges on a goroutine that can outlive it, and so
		// the view behind content. RFC 9110 lets a server send the whole instead.
		c.Req.Header.Del("Range")
	}
	c.W.Header().Set("Content-Type", contentType)
	c.W.Header().Set("ETag", `"`+hash.String()+`"`)
	w := call.RefusalCatcher{ResponseWriter: &c.W}
	http.ServeContent(&w, c.Req, "", time.Time{}, content)
	if w.Refusal == 0 {
		return nil
	}

	c.W.Header().Del("ETag")
	switch w.Refusal {
	case http.StatusPreconditionFailed:
		return call.PreconditionFailed.With("If-Match does not name this content, whose ETag is " + hash.String())
	case http.StatusRequestedRangeNotSatisfiable:
		return call.BadRange.With("Range " + input.Quote(ranges) + " is malformed, or starts past the end")
	}
	return fmt.Errorf("serve content: status %d", w.Refusal)
}

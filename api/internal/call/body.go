package call

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"os"
	"strings"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/request/input"
)

// Limits on a body, in bytes after gzip.
const (
	SmallBody   = 1 << 20
	MessageBody = 16 << 20
	PublishBody = 32 << 20
	ArchiveBody = 64 << 20
)

// Body reads the request's JSON object, and refuses a misspelt guard.
func (c *Call) Body(limit int64) (*input.Document, error) {
	doc, err := c.BodyWithAnyNames(limit)
	if err != nil {
		return nil, err
	}
	for name := range doc.Fields() {
		if err := input.CheckGuardName(name.Text(), c.Route.guard); err != nil {
			return nil, err
		}
	}
	return doc, nil
}

// RefuseMisspelt refuses a misspelling of a field whose absence does harm, such as
// dryRun.
func RefuseMisspelt(doc *input.Document, harm string, fields ...string) {
	for name := range doc.Fields() {
		for _, field := range fields {
			if input.Misspells(name.Text(), field) {
				doc.Get(name.Text()).Refuse("would be ignored, and " + harm + "; send " + field)
			}
		}
	}
}

// HasBody reports whether a request that needs no body has one that could hold a field. Some
// clients send null, or an empty chunked body, with every DELETE.
func (c *Call) HasBody() bool {
	if c.Req.ContentLength >= 0 {
		return c.Req.ContentLength > int64(len("null"))
	}
	buffered := bufio.NewReader(c.Req.Body)
	start, _ := buffered.Peek(len("null") + 1) // Body meets any error again
	c.Req.Body = struct {
		io.Reader
		io.Closer
	}{buffered, c.Req.Body}
	return len(start) > len("null")
}

// OptionalBody reads a missing body as an empty object.
func (c *Call) OptionalBody() (*input.Document, error) {
	if c.Req.ContentLength == 0 {
		return input.Parse([]byte("{}"), "")
	}
	return c.Body(SmallBody)
}

// BodyWithAnyNames reads the object, and checks the permission on the site that it names.
func (c *Call) BodyWithAnyNames(limit int64) (*input.Document, error) {
	content, size, err := c.OpenBody(limit)
	if err != nil {
		return nil, err
	}
	text, err := c.readAll(content, size, limit)
	if err != nil {
		return nil, err
	}
	if err := c.ReauthenticateIfSlow(); err != nil {
		return nil, err
	}
	doc, err := input.Parse(text, c.Charset())
	if err != nil {
		return nil, err
	}
	return doc, c.authorizeBody(doc)
}

// Charset returns the charset that Content-Type names, or "".
func (c *Call) Charset() string {
	contentType := c.Req.Header.Get("Content-Type")
	if !strings.Contains(contentType, ";") {
		return ""
	}
	_, params, _ := mime.ParseMediaType(contentType) // any type is read as JSON
	return params["charset"]
}

// OpenBody returns the body with its content coding undone, and its size or -1.
// Errors from reading it are fit to show to the client.
func (c *Call) OpenBody(limit int64) (io.Reader, int64, error) {
	size := c.Req.ContentLength
	sentLimit := limit
	zipped := false
	switch coding := strings.ToLower(c.Req.Header.Get("Content-Encoding")); coding {
	case "", "identity":
	case "gzip", "x-gzip":
		// gzip makes bytes that do not compress a little longer.
		sentLimit, zipped = limit+limit/8, true
	default:
		return nil, 0, &input.Error{Reason: "Content-Encoding " + input.Quote(coding) + " is not supported; send gzip or none"}
	}
	if size > sentLimit {
		return nil, 0, c.tooLarge(limit)
	}
	paced := &pacedBody{call: c}
	if !zipped {
		return &bodyReader{c, paced, limit}, size, nil
	}
	// Empty gzip blocks decode to nothing, so the bytes sent need a bound of their own.
	unzipped, err := gzip.NewReader(http.MaxBytesReader(nil, io.NopCloser(paced), sentLimit))
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, 0, timedOut.With("the body stopped arriving")
	}
	if err != nil {
		return nil, 0, &input.Error{Reason: "Content-Encoding is gzip, but the body is not: " + err.Error()}
	}
	return &bodyReader{c, unzipped, limit}, -1, nil
}

// LimitBody makes a body from OpenBody fail with a 413 once it has given limit bytes.
func (c *Call) LimitBody(body io.Reader, limit int64) io.Reader {
	return &bodyReader{c, http.MaxBytesReader(nil, io.NopCloser(body), limit), limit}
}

// bodyReader turns the errors of reading a body into ones that are fit to show to the client.
type bodyReader struct {
	call  *Call
	from  io.Reader
	limit int64
}

func (b *bodyReader) Read(p []byte) (int, error) {
	n, err := b.from.Read(p)
	switch _, overrun := errors.AsType[*http.MaxBytesError](err); {
	case overrun:
		err = b.call.tooLarge(b.limit)
	case errors.Is(err, io.EOF):
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = timedOut.With("the body stopped arriving")
	case err != nil && !errors.As(err, new(*Failure)) && !errors.As(err, new(*input.Error)):
		err = &input.Error{Reason: "the body could not be read: " + err.Error()}
	}
	return n, err
}

// readAll takes each byte from the node's budget before it is allocated.
func (c *Call) readAll(content io.Reader, size, limit int64) ([]byte, error) {
	var text []byte
	want := size
	if size < 0 {
		want = 16 << 10
	}
	for ; ; want = min(4*max(want, 1), limit) {
		if err := c.reserve(want); err != nil {
			return nil, err
		}
		// One byte more shows whether the body goes on.
		text = append(bulk.Buffer(int(want)+1), text...)
		for len(text) <= int(want) {
			n, err := content.Read(text[len(text) : want+1])
			text = text[:len(text)+n]
			if errors.Is(err, io.EOF) && int64(len(text)) <= limit {
				return text, nil
			} else if err != nil && !errors.Is(err, io.EOF) {
				return nil, err
			}
		}
		if want == limit {
			return nil, c.tooLarge(limit)
		}
	}
}

func (c *Call) tooLarge(limit int64) error {
	c.W.Header().Set("Connection", "close") // so that the rest is not read
	return PayloadTooLarge.With(fmt.Sprintf("the body is larger than this route's limit of %d bytes (%d MiB)", limit, limit>>20))
}

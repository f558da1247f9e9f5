package call

import (
	"bufio"
	"cmp"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/fsm"
)

// Media types.
const (
	JSONType   = "application/json"
	NDJSONType = "application/x-ndjson"
)

// MarshalOptions lets users' JSON go out with the escapes that it came with.
var MarshalOptions = json.JoinOptions(jsontext.PreserveRawStrings(true), jsontext.AllowInvalidUTF8(true))

// Reply sends a JSON response.
func Reply[Body any](c *Call, status int, body Body) error {
	return replyAs(c, status, JSONType, body)
}

func replyAs[Body any](c *Call, status int, contentType string, body Body) error {
	text, err := json.Marshal(&body, MarshalOptions)
	if err != nil {
		return err
	}
	return c.Send(status, contentType, append(text, '\n'))
}

// Send sends a whole response.
func (c *Call) Send(status int, contentType string, body []byte) error {
	c.W.Header().Set("Content-Type", contentType)
	// net/http works out the length of a short body itself.
	if len(body) > 1<<10 || c.Req.Method == http.MethodHead {
		c.W.Header().Set("Content-Length", strconv.Itoa(len(body)))
	}
	c.W.WriteHeader(status)
	_, err := c.W.Write(body)
	return err
}

var replyBuffers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, 64<<10) }}

// ReplyLarge sends a 200 whose JSON may be too large to build in memory. first is an
// object, to which rest adds fields.
func ReplyLarge[First any](c *Call, first First, rest func(*bufio.Writer) error) error {
	return c.ReplyLargeAs(JSONType, func(out *bufio.Writer) error {
		if err := WriteObject(out, first, rest); err != nil {
			return err
		}
		return out.WriteByte('\n')
	})
}

// WriteObject writes an object that has the fields of first, and then those of rest.
func WriteObject[First any](out *bufio.Writer, first First, rest func(*bufio.Writer) error) error {
	text, err := json.Marshal(&first, MarshalOptions)
	if err != nil {
		return err
	}
	text[len(text)-1] = ','
	if len(text) == len("{}") {
		text = text[:1]
	}
	out.Write(text)
	if err := rest(out); err != nil {
		return err
	}
	return out.WriteByte('}')
}

// ReplyLargeAs sends a 200 as write produces it. An error before the buffer first
// fills is still answered as one.
func (c *Call) ReplyLargeAs(contentType string, write func(*bufio.Writer) error) error {
	out := replyBuffers.Get().(*bufio.Writer)
	out.Reset(&c.W)
	defer func() {
		out.Reset(nil)
		replyBuffers.Put(out)
	}()
	c.W.Header().Set("Content-Type", contentType)
	if err := write(out); err != nil {
		return err
	}
	if c.W.Status == 0 {
		c.W.Header().Set("Content-Length", strconv.Itoa(out.Buffered()))
		c.W.WriteHeader(cmp.Or(c.W.Success, http.StatusOK)) // also for an empty body
	}
	return out.Flush()
}

// RefusalCatcher holds back a library's plain-text error, so that it can be sent
// in the API's envelope.
type RefusalCatcher struct {
	http.ResponseWriter
	Refusal int
}

// WriteHeader keeps an error status, and passes any other on.
func (w *RefusalCatcher) WriteHeader(status int) {
	if status >= http.StatusBadRequest {
		w.Refusal = status
		return
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *RefusalCatcher) Write(p []byte) (int, error) {
	if w.Refusal != 0 {
		return len(p), nil
	}
	return w.ResponseWriter.Write(p)
}

// Unwrap lets a WebSocket take over the connection.
func (w *RefusalCatcher) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// Timestamp is a time in a response: UTC with milliseconds, or null when unset.
type Timestamp fsm.Millis

// MarshalJSON implements json.Marshaler.
func (t Timestamp) MarshalJSON() ([]byte, error) { return t.AppendJSON(nil), nil }

// AppendJSON appends the time as a JSON value.
func (t Timestamp) AppendJSON(dst []byte) []byte {
	if t == 0 {
		return append(dst, "null"...)
	}
	// A window has hundreds of these, and AppendFormat reads its layout each time. This gives 19% more reads of 200 messages.
	at := time.UnixMilli(int64(t)).UTC()
	year, month, day := at.Date()
	hour, minute, second := at.Clock()
	dst = append(dst, `"0000-00-00T00:00:00.000Z"`...)
	text := dst[len(dst)-len(`0000-00-00T00:00:00.000Z"`):]
	for _, field := range [...]struct{ last, value int }{{3, year % 10000}, {6, int(month)}, {9, day}, {12, hour}, {15, minute}, {18, second}, {22, at.Nanosecond() / 1e6}} {
		for ; field.value > 0; field.last, field.value = field.last-1, field.value/10 {
			text[field.last] += byte(field.value % 10)
		}
	}
	return dst
}

// OrNull makes an empty string null in a response.
func OrNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

// Buffered sends what write produces in few large writes. net/http's own buffer is small.
func (r *Recorder) Buffered(write func(*bufio.Writer)) error {
	out := replyBuffers.Get().(*bufio.Writer)
	defer replyBuffers.Put(out)
	defer out.Reset(nil)
	out.Reset(r)
	write(out)
	return out.Flush()
}

package contexts

import (
	"net/http"
	"strconv"

	"github.com/rookery-store/rookery/api/internal/call"
)

const eventStreamType = "text/event-stream"

// eventSource is a subscriber by server-sent events. They have no event field,
// so that a browser's onmessage gets them all.
type eventSource struct{ w *call.Recorder }

func acceptEventSource(c *call.Call) (subscriber, error) {
	header := c.W.Header()
	header.Set("Content-Type", eventStreamType)
	header.Set("Cache-Control", "no-store")
	header.Set("X-Accel-Buffering", "no") // or nginx holds events back
	c.W.WriteHeader(http.StatusOK)
	s := eventSource{&c.W}
	return s, s.send(nil)
}

func (s eventSource) send(events []event) error {
	var header []byte
	for _, e := range events {
		header = header[:0]
		if !e.isPing {
			header = append(strconv.AppendUint(append(header, "id: "...), e.version, 10), '\n')
		}
		for _, text := range [...][]byte{append(header, "data: "...), e.text, []byte("\n\n")} {
			if _, err := s.w.Write(text); err != nil {
				return err
			}
		}
	}
	return http.NewResponseController(s.w.ResponseWriter).Flush()
}

func (s eventSource) end(error) { s.w.AllowTime() }

package contexts

import (
	"bufio"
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
	err := s.w.Buffered(func(out *bufio.Writer) {
		for _, e := range events {
			if !e.isPing {
				out.Write(append(strconv.AppendUint(append(out.AvailableBuffer(), "id: "...), e.version, 10), '\n'))
			}
			out.WriteString("data: ")
			out.Write(e.text)
			out.WriteString("\n\n")
		}
	})
	if err != nil {
		return err
	}
	return http.NewResponseController(s.w.ResponseWriter).Flush()
}

func (s eventSource) end(error) { s.w.AllowTime() }

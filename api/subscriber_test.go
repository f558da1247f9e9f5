package api_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

const acceptEvents = "Accept: text/event-stream"

// subscription is an open stream of either kind.
type subscription struct {
	t    *testing.T
	read func() (rawjson.Value, error)
	// socket is nil for server-sent events.
	socket *websocket.Conn
	close  func()
	last   rawjson.Value
}

type transport func(n *node, target string, headers ...string) *subscription

func overBoth(t *testing.T, test func(*testing.T, transport)) {
	for name, follow := range map[string]transport{"SSE": overSSE, "WebSocket": overWebSocket} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, follow)
		})
	}
}

// opened checks the head of a stream against the document.
func (n *node) opened(target string, resp *http.Response, status int) {
	n.t.Helper()
	r := &response{t: n.t, method: http.MethodGet, target: target, status: resp.StatusCode, header: resp.Header}
	if err := served.check(r); err != nil || r.status != status {
		n.t.Fatalf("%s gives %d: %v", target, r.status, err)
	}
}

func overSSE(n *node, target string, headers ...string) *subscription {
	n.t.Helper()
	req, err := http.NewRequestWithContext(n.t.Context(), http.MethodGet, n.web.URL+target, nil)
	if err != nil {
		n.t.Fatal(err)
	}
	req.Header = headerOf(append(headers, acceptEvents))
	resp, err := n.web.Client().Do(req) //nolint:bodyclose // the subscription closes it
	if err != nil {
		n.t.Fatal(err)
	}
	n.opened(target, resp, http.StatusOK)
	in := bufio.NewReader(resp.Body)
	return &subscription{t: n.t, close: func() { resp.Body.Close() }, read: func() (rawjson.Value, error) { return readSSE(in) }}
}

// readSSE holds that an event's id is its version, and that a ping has none.
func readSSE(in *bufio.Reader) (rawjson.Value, error) {
	fields := map[string]string{}
	for {
		line, err := in.ReadString('\n')
		if err != nil {
			return nil, err
		} else if line == "\n" {
			break
		}
		name, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), ": ")
		fields[name] = value
	}
	event := rawjson.Value(fields["data"])
	if id, sent := fields["id"]; id != string(event.Get("version")) || sent && id == "" || fields["event"] != "" {
		return nil, fmt.Errorf("an event has the fields %.200q", fields)
	}
	return event, nil
}

func overWebSocket(n *node, target string, headers ...string) *subscription {
	n.t.Helper()
	ctx, cancel := context.WithTimeout(n.t.Context(), waitTimeout)
	n.t.Cleanup(cancel)
	conn, resp, err := websocket.Dial(ctx, n.web.URL+target, &websocket.DialOptions{HTTPHeader: headerOf(headers)}) //nolint:bodyclose // conn has the body
	if err != nil {
		n.t.Fatal(err)
	}
	s := &subscription{t: n.t, socket: conn, close: func() { _ = conn.CloseNow() }}
	n.t.Cleanup(s.close)
	n.opened(target, resp, http.StatusSwitchingProtocols)
	conn.SetReadLimit(-1)
	s.read = func() (rawjson.Value, error) {
		kind, text, err := conn.Read(ctx)
		if err == nil && kind != websocket.MessageText {
			err = fmt.Errorf("an event came as %v", kind)
		}
		return text, err
	}
	return s
}

var eventSchema = jsontext.Value(`{"$ref":"#/components/schemas/Event"}`)

// next returns the type and the version of the next event. A purge has the type "purged".
func (s *subscription) next() string {
	s.t.Helper()
	var err error
	s.last, err = s.read()
	if err == nil {
		err = served.validate(eventSchema, string(s.last), true)
	}
	if err != nil {
		s.t.Fatalf("%.200s: %v", s.last, err)
	}
	kind := s.last.Get("type").Text()
	if kind == "tombstoned" && string(s.last.Get("purged")) == "true" {
		kind = "purged"
	}
	return strings.TrimSpace(kind + " " + string(s.last.Get("version")))
}

func (s *subscription) gets(events ...string) *subscription {
	s.t.Helper()
	for _, want := range events {
		if s.next() != want {
			s.t.Fatalf("got %.200s, want %s of %q", s.last, want, events)
		}
	}
	return s
}

// was checks the text of the last event.
func (s *subscription) was(format string, args ...any) *subscription {
	s.t.Helper()
	sameText(s.t, string(s.last), fmt.Sprintf(format, args...))
	return s
}

// ends checks that nothing but pings comes before a clean end, which on a WebSocket has a status.
func (s *subscription) ends(status websocket.StatusCode) {
	s.t.Helper()
	event, err := s.read()
	for err == nil && event.Get("type").Is("ping") {
		event, err = s.read()
	}
	if s.socket == nil && err != io.EOF || s.socket != nil && websocket.CloseStatus(err) != status { //nolint:errorlint // only a bare EOF is clean
		s.t.Errorf("got %.200s and %v, want the end with %v", event, err, status)
	}
}

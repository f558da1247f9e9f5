// Package subscriber reads the streams of contexts for tests, with nothing of
// the Go client between them and the wire.
package subscriber

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/coder/websocket"
)

// Protocol is a way to carry a stream.
type Protocol string

// The protocols.
const (
	SSE       Protocol = "server-sent events"
	WebSocket Protocol = "WebSocket"
)

// Protocols lists them all.
var Protocols = []Protocol{SSE, WebSocket}

// Event has the members that tests look at.
type Event struct {
	Type         string
	Version, Seq uint64
	Message      struct{ ID string }
	Purged       bool
}

// Stream is one connection.
type Stream struct {
	close func() error
	read  func() ([]byte, error)
}

// Close drops the connection.
func (s *Stream) Close() error { return s.close() }

// Open subscribes to the context at a URL, after a version, until ctx ends.
func Open(ctx context.Context, transport http.RoundTripper, p Protocol, url string, cursor uint64) (*Stream, error) {
	if p == SSE {
		return openSSE(ctx, transport, url+"/stream", cursor)
	}
	options := &websocket.DialOptions{HTTPClient: &http.Client{Transport: transport}}
	conn, _, err := websocket.Dial(ctx, fmt.Sprint(url, "/stream?cursor=", cursor), options) //nolint:bodyclose // the connection owns it
	if err != nil {
		return nil, err
	}
	conn.SetReadLimit(-1)
	return &Stream{close: conn.CloseNow, read: func() ([]byte, error) {
		_, text, err := conn.Read(ctx)
		if string(text) == `{"type":"ping"}` {
			err = conn.Write(ctx, websocket.MessageText, []byte(`{"type":"pong"}`))
		}
		return text, err
	}}, nil
}

func openSSE(ctx context.Context, transport http.RoundTripper, url string, cursor uint64) (*Stream, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Accept", "text/event-stream")
	req.Header.Set("Last-Event-ID", fmt.Sprint(cursor))
	resp, err := transport.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	if resp.StatusCode != http.StatusOK {
		resp.Body.Close()
		return nil, fmt.Errorf("GET %s: %s", url, resp.Status)
	}
	lines := bufio.NewReader(resp.Body)
	return &Stream{close: resp.Body.Close, read: func() ([]byte, error) {
		for {
			line, err := lines.ReadBytes('\n')
			if text, found := bytes.CutPrefix(line, []byte("data: ")); found || err != nil {
				return text, err
			}
		}
	}}, nil
}

// next waits for an event.
func (s *Stream) next() (e Event, err error) {
	text, err := s.read()
	if err == nil {
		err = json.Unmarshal(text, &e)
	}
	return e, err
}

// Drain reads to the end, and returns the last event and what ended the stream.
func (s *Stream) Drain() (last Event, err error) {
	for {
		e, err := s.next()
		if err != nil {
			return last, err
		}
		last = e
	}
}

package api_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"time"
)

func (n *node) get(target string, headers ...string) *response {
	n.t.Helper()
	return n.do(http.MethodGet, target, "", headers...)
}

func (n *node) post(target, body string, headers ...string) *response {
	n.t.Helper()
	return n.do(http.MethodPost, target, body, headers...)
}

func (n *node) put(target, body string, headers ...string) *response {
	n.t.Helper()
	return n.do(http.MethodPut, target, body, headers...)
}

func (n *node) patch(target, body string) *response {
	n.t.Helper()
	return n.do(http.MethodPatch, target, body)
}

func (n *node) delete(target string) *response {
	n.t.Helper()
	return n.do(http.MethodDelete, target, "")
}

// do sends a request to a path, or to a URL of this node. A header is "Name: value".
func (n *node) do(method, target, body string, headers ...string) *response {
	n.t.Helper()
	r := &response{t: n.t, method: method, target: strings.TrimPrefix(target, n.web.URL), sent: body}
	req, err := http.NewRequestWithContext(n.t.Context(), method, n.web.URL+r.target, strings.NewReader(body))
	if err != nil {
		return r.errorf("%v", err)
	}
	req.Header = headerOf(headers)
	if req.Header.Get("Transfer-Encoding") != "" {
		req.ContentLength = -1
	}
	client := *n.web.Client()
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	resp, err := client.Do(req)
	if err != nil {
		return r.errorf("%v", err)
	}
	defer resp.Body.Close()
	return r.receive(resp)
}

// serve calls the handler without a connection.
func (n *node) serve(req *http.Request) *response {
	n.t.Helper()
	w := httptest.NewRecorder()
	n.web.Config.Handler.ServeHTTP(w, req)
	resp := w.Result()
	defer resp.Body.Close()
	return (&response{t: n.t, method: req.Method, target: req.RequestURI}).receive(resp)
}

func headerOf(lines []string) http.Header {
	header := http.Header{}
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ":")
		header.Add(name, strings.TrimSpace(value))
	}
	return header
}

// wire is a request written byte by byte, for what net/http's client would not send.
type wire struct {
	pending response
	conn    net.Conn
	in      *bufio.Reader
}

// open sends only the head of a request.
func (n *node) open(method, target string, headers ...string) *wire {
	n.t.Helper()
	conn, err := net.Dial("tcp", n.web.Listener.Addr().String())
	if err != nil {
		n.t.Fatal(err)
	}
	n.t.Cleanup(func() { conn.Close() })
	if err := conn.SetDeadline(time.Now().Add(waitTimeout)); err != nil {
		n.t.Fatal(err)
	}
	w := &wire{response{t: n.t, method: method, target: strings.TrimPrefix(target, n.web.URL)}, conn, bufio.NewReader(conn)}
	head := append([]string{method + " " + w.pending.target + " HTTP/1.1", "Host: rookery.test"}, headers...)
	return w.send(strings.Join(head, "\r\n") + "\r\n\r\n")
}

func (w *wire) send(text string) *wire {
	w.pending.t.Helper()
	if _, err := io.WriteString(w.conn, text); err != nil {
		w.pending.errorf("%v", err)
	}
	return w
}

// sendChunk sends a piece of a chunked body, and does not end it.
func (w *wire) sendChunk(text string) *wire {
	w.pending.t.Helper()
	return w.send(fmt.Sprintf("%x\r\n%s\r\n", len(text), text))
}

func (w *wire) response() *response {
	r := w.pending
	r.t.Helper()
	resp, err := http.ReadResponse(w.in, &http.Request{Method: r.method})
	if err != nil {
		return r.errorf("%v", err)
	}
	defer resp.Body.Close()
	if resp.StatusCode == http.StatusContinue {
		r.status = resp.StatusCode
		return &r
	}
	return r.receive(resp)
}

func contentLength(size int) string { return fmt.Sprint("Content-Length: ", size) }

const (
	chunked = "Transfer-Encoding: chunked"
	gzipped = "Content-Encoding: gzip"
)

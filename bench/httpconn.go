package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"time"
)

// httpConn is one persistent HTTP/1.1 connection, for one request at a time.
//
// The load generator shares its cores with the servers, so by default it is lean: it
// sends a request with one write, and parses the answer with http.ReadResponse on the
// same goroutine. That spares the two goroutines and the hand-offs that http.Transport
// has for each connection. With std set, it is a plain http.Client.
type httpConn struct {
	addr string
	std  *http.Client

	conn    net.Conn
	reader  *bufio.Reader
	request []byte
	answer  bytes.Buffer
}

func newHTTPConn(addr string, std bool) *httpConn {
	c := &httpConn{addr: addr}
	if std {
		c.std = &http.Client{Transport: &http.Transport{ResponseHeaderTimeout: waitTimeout}}
	}
	return c
}

// do fails unless the answer has the wanted status. The body is valid until the next call.
func (c *httpConn) do(ctx context.Context, method, path string, body []byte, want int) ([]byte, error) {
	resp, err := c.send(ctx, method, path, body)
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w", method, path, err)
	}
	defer resp.Body.Close()
	c.answer.Reset()
	if _, err := c.answer.ReadFrom(resp.Body); err != nil {
		return nil, fmt.Errorf("%s %s: %w", method, path, err)
	}
	if resp.StatusCode != want {
		return nil, fmt.Errorf("%s %s: %s: %.300s", method, path, resp.Status, c.answer.Bytes())
	}
	return c.answer.Bytes(), nil
}

func (c *httpConn) send(ctx context.Context, method, path string, body []byte) (_ *http.Response, err error) {
	if c.std != nil {
		req, err := http.NewRequestWithContext(ctx, method, "http://"+c.addr+path, bytes.NewReader(body))
		if err != nil {
			return nil, err
		}
		req.Header.Set("Content-Type", "application/json")
		return c.std.Do(req)
	}
	if c.conn == nil {
		c.conn, err = new(net.Dialer).DialContext(ctx, "tcp", c.addr)
		if err != nil {
			return nil, err
		}
		c.reader = bufio.NewReader(c.conn)
	}
	// An interrupt needs no watching for here: it kills the server, which ends the read.
	if err := c.conn.SetDeadline(time.Now().Add(waitTimeout)); err != nil {
		return nil, err
	}
	r := c.request[:0]
	for _, part := range [...]string{method, " ", path, " HTTP/1.1\r\nHost: ", c.addr, "\r\nContent-Type: application/json\r\nContent-Length: "} {
		r = append(r, part...)
	}
	r = strconv.AppendInt(r, int64(len(body)), 10)
	r = append(r, "\r\n\r\n"...)
	r = append(r, body...)
	c.request = r
	if _, err := c.conn.Write(r); err != nil {
		return nil, err
	}
	return http.ReadResponse(c.reader, nil)
}

// close leaves c usable: the next request connects again.
func (c *httpConn) close() {
	if c.std != nil {
		c.std.CloseIdleConnections()
	}
	if c.conn != nil {
		c.conn.Close()
		c.conn = nil
	}
}

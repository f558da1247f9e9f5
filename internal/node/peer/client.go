package peer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// Client calls the HTTP routes of other nodes, over connections that it keeps.
type Client struct {
	transport *http.Transport
}

// NewClient returns a Client that dials through the port.
func (p *Port) NewClient() *Client {
	return &Client{&http.Transport{
		DialContext: func(ctx context.Context, _, addr string) (net.Conn, error) {
			return p.Dial(ctx, HTTP, strings.TrimSuffix(addr, ":80"))
		},
		MaxIdleConnsPerHost: 32,
		IdleConnTimeout:     time.Minute,
		DisableCompression:  true,
		WriteBufferSize:     64 << 10,
	}}
}

// statusError is an answer other than 200.
type statusError struct {
	Status  int
	Message string
}

func (e *statusError) Error() string { return e.Message }

// Status returns the status of the answer that made a call fail, or 0.
func Status(err error) int {
	if answer, ok := errors.AsType[*statusError](err); ok {
		return answer.Status
	}
	return 0
}

// Request is a call to another node.
type Request struct {
	Instance string
	Method   string
	Path     string
	Query    url.Values
	Body     io.Reader
	// OnHeader, if set, is given the header of a 200.
	OnHeader func(http.Header)
}

// Stream makes a call and returns the body of a 200, which the caller closes.
func (c *Client) Stream(ctx context.Context, call Request) (io.ReadCloser, error) {
	target := url.URL{Scheme: "http", Host: call.Instance, Path: call.Path, RawQuery: call.Query.Encode()}
	req, err := http.NewRequestWithContext(ctx, call.Method, target.String(), call.Body)
	if err != nil {
		return nil, err
	}
	resp, err := c.transport.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	if resp.StatusCode != http.StatusOK {
		defer resp.Body.Close()
		message, _ := io.ReadAll(io.LimitReader(resp.Body, 4096)) // the status alone will do
		return nil, &statusError{resp.StatusCode, strings.TrimSpace(string(message))}
	}
	if call.OnHeader != nil {
		call.OnHeader(resp.Header)
	}
	return resp.Body, nil
}

// Call makes a call and returns the whole body of a 200.
func (c *Client) Call(ctx context.Context, call Request) ([]byte, error) {
	body, err := c.Stream(ctx, call)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	answer, err := io.ReadAll(body)
	if err != nil {
		return nil, fmt.Errorf("read the answer to %s: %w", call.Path, err)
	}
	return answer, nil
}

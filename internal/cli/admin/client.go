// Package admin is the client for the operator's routes, which package client leaves
// out. It fails over and retries as that one does, and has the same errors.
package admin

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/request/failover"
)

// unlimited is the wait for an answer that takes as long as the data is large.
const unlimited = 365 * 24 * time.Hour

// Client calls whichever of a cluster's nodes answers.
type Client struct{ nodes *failover.Nodes }

// New returns a Client. With a RetryFor of 0 it asks each node once.
func New(cfg client.Config) Client {
	if cfg.Transport == nil {
		cfg.Transport = http.DefaultTransport
	}
	return Client{&failover.Nodes{
		URLs:      cfg.URLs,
		APIKey:    cfg.APIKey,
		Transport: cfg.Transport,
		RetryFor:  cfg.RetryFor,
		NewError:  func(r failover.Refusal) error { return new(client.Error(r)) },
	}}
}

func get(target string) failover.Request {
	return failover.Request{Method: http.MethodGet, Target: target}
}

// change is a request that the node may work on for up to wait before it answers.
func change(method, target string, repeat failover.Repeat, wait time.Duration) failover.Request {
	return failover.Request{Method: method, Target: target, Repeat: repeat, Wait: wait}
}

// send makes a request with a JSON body, and decodes the answer.
func send[Answer, Body any](ctx context.Context, c Client, r failover.Request, body Body) (Answer, error) {
	text, err := json.Marshal(body)
	if err != nil {
		var none Answer
		return none, err
	}
	r.ContentType = "application/json"
	r.Body = func() (io.Reader, int64) { return bytes.NewReader(text), int64(len(text)) }
	return fetch[Answer](ctx, c, r)
}

// fetch makes a request, and decodes the answer.
func fetch[Answer any](ctx context.Context, c Client, r failover.Request) (Answer, error) {
	var answer Answer
	var body bytes.Buffer
	if _, err := c.nodes.Do(ctx, r, &body); err != nil {
		return answer, err
	}
	if err := json.Unmarshal(body.Bytes(), &answer); err != nil {
		return answer, fmt.Errorf("the server did not answer like a Rookery node: %w", err)
	}
	return answer, nil
}

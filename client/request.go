package client

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"iter"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// repeat says what sending a request twice does.
type repeat int

const (
	readOnly   repeat = iota
	idempotent        // a write that comes to the same
	keyed             // a write that the server recognises by its Idempotency-Key
	atMostOnce        // a write that is repeated only if it certainly had no effect
)

type request struct {
	// bulk marks one of the many requests of a transfer. They compete for a rate
	// limit, so a 429 does not count against RetryFor.
	bulk   bool
	method string
	// target is the path, escaped, with its query.
	target string
	repeat repeat
	key    string
	// body returns the content from its start, and its length or -1.
	body        func() (io.Reader, int64)
	contentType string
	header      http.Header
	// spent, if set, reports that body cannot give the content again.
	spent func() bool
	// consume, if set, reads the body of a success as it arrives. The request is
	// repeated after any error of its but a localError or a brokenOff.
	consume func(io.Reader) error
	// quiet is how long a body that is being consumed may pause.
	quiet time.Duration
	// wait is how long the server may hold the request before it answers.
	wait time.Duration
	// status, if set, receives the status of a success.
	status *int
	// goneIsDone makes a 404 a success, if an earlier attempt may have caused it.
	goneIsDone bool
}

func get(path string, query url.Values) request {
	return request{method: http.MethodGet, target: withQuery(path, query)}
}

// setNumber leaves out a zero, which stands for the default.
func setNumber(query url.Values, name string, n int64) url.Values {
	if n != 0 {
		query.Set(name, strconv.FormatInt(n, 10))
	}
	return query
}

func withQuery(path string, query url.Values) string {
	if len(query) == 0 {
		return path
	}
	return path + "?" + query.Encode()
}

// send makes a request with a JSON body, and decodes the answer.
func send[Answer, Body any](ctx context.Context, c *Client, r request, body Body) (Answer, error) {
	text, err := json.Marshal(body, jsontext.PreserveRawStrings(true))
	if err != nil {
		var none Answer
		return none, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	r.contentType = "application/json"
	r.body = func() (io.Reader, int64) { return bytes.NewReader(text), int64(len(text)) }
	return fetch[Answer](ctx, c, r)
}

// fetch makes a request, and decodes the answer.
func fetch[Answer any](ctx context.Context, c *Client, r request) (Answer, error) {
	var answer Answer
	var body bytes.Buffer
	if r.repeat == keyed && r.key == "" {
		r.key = rand.Text()
	}
	status, err := c.do(ctx, r, &body)
	if r.status != nil {
		*r.status = status
	}
	if err != nil || status == http.StatusNoContent {
		return answer, err
	}
	if err := json.Unmarshal(body.Bytes(), &answer); err != nil {
		return answer, fmt.Errorf("the answer is not Rookery's: %w", err)
	}
	return answer, nil
}

// page is any of the lists, under its own name.
type page[Item any] struct {
	Contexts []Item `json:"contexts"`
	Roosts   []Item `json:"roosts"`
	Versions []Item `json:"versions"`
	Files    []Item `json:"files"`
	Rollouts []Item `json:"rollouts"`
	Next     string `json:"next_page_token"`
}

// pages yields the items of a list, fetching each page when it is reached. An
// error is the last thing that it yields.
func pages[Item any](ctx context.Context, c *Client, path string, query url.Values) iter.Seq2[Item, error] {
	return func(yield func(Item, error) bool) {
		for query := maps.Clone(query); ; {
			p, err := fetch[page[Item]](ctx, c, get(path, query))
			if err != nil {
				var none Item
				yield(none, err)
				return
			}
			for _, item := range slices.Concat(p.Contexts, p.Roosts, p.Versions, p.Files, p.Rollouts) {
				if !yield(item, nil) {
					return
				}
			}
			if p.Next == "" {
				return
			}
			query.Set("page_token", p.Next)
		}
	}
}

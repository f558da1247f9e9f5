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

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/request/failover"
)

type request = failover.Request

func get(path string, query url.Values) request {
	return request{Method: http.MethodGet, Target: withQuery(path, query)}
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

func encode[Body any](body Body) ([]byte, error) {
	text, err := json.Marshal(body, jsontext.PreserveRawStrings(true))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return text, nil
}

func withJSON(r request, text []byte) request {
	r.ContentType = "application/json"
	r.Body = func() (io.Reader, int64) { return bytes.NewReader(text), int64(len(text)) }
	return r
}

// send makes a request with a JSON body, and decodes the answer.
func send[Answer, Body any](ctx context.Context, c *Client, r request, body Body) (Answer, error) {
	text, err := encode(body)
	if err != nil {
		var none Answer
		return none, err
	}
	return fetch[Answer](ctx, c, withJSON(r, text))
}

// fetch makes a request, and decodes the answer.
func fetch[Answer any](ctx context.Context, c *Client, r request) (Answer, error) {
	var answer Answer
	var body bytes.Buffer
	if r.Repeat == failover.Keyed && r.Key == "" {
		r.Key = rand.Text()
	}
	status, err := c.nodes.Do(ctx, r, &body)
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
	Matches  []Item `json:"matches"`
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
			for _, item := range slices.Concat(p.Contexts, p.Roosts, p.Versions, p.Files, p.Rollouts, p.Matches) {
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

package api_test

import (
	"errors"
	"fmt"
	"maps"
	"mime"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// document is what the tests read of the OpenAPI document.
type document struct {
	Paths      map[string]pathItem `json:"paths"`
	Components struct {
		Responses map[string]described `json:"responses"`
		Headers   map[string]header    `json:"headers"`
		Schemas   jsontext.Value       `json:"schemas"`
	} `json:"components"`

	validators sync.Map
}

type pathItem struct {
	Get    *operation `json:"get"`
	Put    *operation `json:"put"`
	Post   *operation `json:"post"`
	Patch  *operation `json:"patch"`
	Delete *operation `json:"delete"`
}

func (p pathItem) operations() map[string]*operation {
	all := map[string]*operation{"GET": p.Get, "PUT": p.Put, "POST": p.Post, "PATCH": p.Patch, "DELETE": p.Delete}
	maps.DeleteFunc(all, func(_ string, op *operation) bool { return op == nil })
	return all
}

type operation struct {
	RequestBody described            `json:"requestBody"`
	Responses   map[string]described `json:"responses"`
}

// described is a request body or a response.
type described struct {
	Ref     string            `json:"$ref"`
	Headers map[string]header `json:"headers"`
	Content map[string]struct {
		Schema jsontext.Value `json:"schema"`
	} `json:"content"`
}

type header struct {
	Ref      string         `json:"$ref"`
	Required bool           `json:"required"`
	Schema   jsontext.Value `json:"schema"`
}

var (
	served     document
	servedOnce sync.Once
)

func loadDocument(n *node) {
	servedOnce.Do(func() {
		resp, err := n.web.Client().Get(n.web.URL + "/openapi.json")
		if err != nil {
			n.t.Fatal(err)
		}
		defer resp.Body.Close()
		if err := json.UnmarshalRead(resp.Body, &served); err != nil {
			n.t.Fatal(err)
		}
	})
}

// operation finds a request's operation, or makes one for a request that has none.
func (d *document) operation(r *response) *operation {
	target, _, _ := strings.Cut(r.target, "?")
	fits := func(template, segment string) bool {
		return template == segment || segment != "" && strings.HasPrefix(template, "{")
	}
	status := "404"
	for template, item := range d.Paths {
		if !slices.EqualFunc(strings.Split(template, "/"), strings.Split(target, "/"), fits) {
			continue
		}
		if op := item.operations()[strings.Replace(r.method, http.MethodHead, http.MethodGet, 1)]; op != nil {
			return op
		}
		status = "405"
	}
	if strings.HasPrefix(target, conversations) || target == "/v1/responses" {
		return &operation{Responses: map[string]described{"404": {Ref: "OpenAIError"}, "405": {Ref: "OpenAI405"}}}
	}
	envelope := "Error"
	if r.underAPI() {
		envelope = "Problem"
	}
	return &operation{Responses: map[string]described{status: {Ref: envelope + status}}}
}

// check says how an exchange departs from the document.
func (d *document) check(r *response) error {
	op := d.operation(r)
	want, ok := op.Responses[fmt.Sprint(r.status)]
	if !ok {
		return errors.New("the status is not documented")
	}
	if want.Ref != "" {
		want = d.Components.Responses[path.Base(want.Ref)]
	}
	return errors.Join(d.checkHeaders(r, want), d.checkBody(r, want), d.checkRequest(r, op))
}

var transportHeaders = []string{"Date", "Content-Type", "Content-Length", "X-Content-Type-Options"}

func (d *document) checkHeaders(r *response, want described) error {
	left := r.header.Clone()
	for name, h := range want.Headers {
		h = d.Components.Headers[path.Base(h.Ref)]
		if value := left.Get(name); value != "" || h.Required {
			if err := d.validate(h.Schema, fmt.Sprintf("%q", value), true); err != nil {
				return fmt.Errorf("header %s: %w", name, err)
			}
		}
		left.Del(name)
	}
	for name := range left {
		if !slices.Contains(transportHeaders, name) {
			return fmt.Errorf("header %s is not documented", name)
		}
	}
	return nil
}

func (d *document) checkBody(r *response, want described) error {
	if len(want.Content) == 0 && r.body == "" {
		return nil
	}
	mediaType, _, _ := mime.ParseMediaType(r.header.Get("Content-Type"))
	content, ok := want.Content[mediaType]
	switch {
	case !ok:
		return fmt.Errorf("content type %q is not documented", mediaType)
	case r.method == http.MethodHead, r.status == http.StatusPartialContent, !strings.HasSuffix(mediaType, "json"):
		return nil
	case mediaType == "application/x-ndjson":
		for line := range strings.Lines(r.body) {
			if err := d.validate(content.Schema, line, true); err != nil {
				return err
			}
		}
		return nil
	case mediaType == "application/problem+json" &&
		(r.text("requestId") != r.header.Get("X-Request-Id") || string(r.value("status")) != fmt.Sprint(r.status)):
		return errors.New("the problem disagrees with the response's head")
	}
	return d.validate(content.Schema, r.body, true)
}

// checkRequest holds that the document allows what the node accepts. It passes over
// bodies that are slow to validate, or that are not plain UTF-8.
func (d *document) checkRequest(r *response, op *operation) error {
	content, ok := op.RequestBody.Content["application/json"]
	if !ok || r.status >= 300 || len(r.sent) > 256<<10 || !jsontext.Value(r.sent).IsValid() {
		return nil
	}
	if err := d.validate(content.Schema, r.sent, false); err != nil {
		return fmt.Errorf("the request was accepted: %w", err)
	}
	return nil
}

package api_test

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// response is an answer, with the request that it is to. Its checks chain.
type response struct {
	t                    *testing.T
	method, target, sent string

	status int
	header http.Header
	body   string
}

// receive is the one way in for a response, so all are checked against the document.
func (r *response) receive(resp *http.Response) *response {
	r.t.Helper()
	body, err := io.ReadAll(resp.Body)
	r.status, r.header, r.body = resp.StatusCode, resp.Header, string(body)
	if err == nil {
		err = served.check(r)
	}
	if err != nil {
		r.errorf("%v", err)
	}
	return r
}

func (r *response) errorf(format string, args ...any) *response {
	r.t.Helper()
	r.t.Errorf("%s\n%s %.200s %.300q\n%d %.1000s", fmt.Sprintf(format, args...), r.method, r.target, r.sent, r.status, r.body)
	return r
}

func (r *response) is(status int) *response {
	r.t.Helper()
	if r.status != status {
		r.errorf("want status %d", status)
	}
	return r
}

// fails checks an error of either API, and what its message mentions.
func (r *response) fails(status int, code string, mentions ...string) *response {
	r.t.Helper()
	if r.status != status || r.code() != code {
		return r.errorf("want %d %s", status, code)
	}
	for _, mention := range mentions {
		if !strings.Contains(r.text("message")+r.text("detail")+r.text("error", "message"), mention) {
			r.errorf("want a message with %q", mention)
		}
	}
	return r
}

func (r *response) code() string { return r.text("error") + r.text("code") + r.text("error", "code") }

func (r *response) underAPI() bool { return strings.HasPrefix(r.target, "/api/") }

// invalid checks for the 400 of whichever API was called.
func (r *response) invalid(mentions ...string) *response {
	r.t.Helper()
	if r.underAPI() {
		return r.fails(400, "validation_failed", mentions...)
	}
	return r.fails(400, "invalid_payload", mentions...)
}

// has checks that the body matches some JSON, whose objects may leave members out.
func (r *response) has(format string, args ...any) *response {
	r.t.Helper()
	want := jsontext.Value(fmt.Sprintf(format, args...))
	if err := want.Compact(); err != nil {
		return r.errorf("bad expectation %s: %v", want, err)
	}
	if !matches(r.value(), rawjson.Value(want)) {
		r.errorf("want %s", want)
	}
	return r
}

func matches(got, want rawjson.Value) bool {
	switch {
	case want.IsObject() && got.IsObject() && string(want) != "{}":
		for name, value := range want.Fields() {
			if !matches(got.Get(name.Text()), value) {
				return false
			}
		}
		return true
	case want.IsArray() && got.IsArray():
		return slices.EqualFunc(elements(got), elements(want), matches)
	}
	return string(got) == string(want)
}

func elements(array rawjson.Value) []rawjson.Value {
	var all []rawjson.Value
	for _, element := range array.Elements() {
		all = append(all, element)
	}
	return all
}

func (r *response) contains(text string) *response {
	r.t.Helper()
	if !strings.Contains(r.body, text) {
		r.errorf("want a body with %.300s", text)
	}
	return r
}

func (r *response) hasBody(text string) *response {
	r.t.Helper()
	if r.body != text {
		r.errorf("want the body %.300q", text)
	}
	return r
}

func (r *response) hasHeader(name, value string) *response {
	r.t.Helper()
	if got := r.header.Get(name); got != value {
		r.errorf("%s is %q, want %q", name, got, value)
	}
	return r
}

// lists checks one member of each row of a list. want has them apart by spaces.
func (r *response) lists(list, member, want string) *response {
	r.t.Helper()
	if got := strings.Join(r.column(list, member), " "); got != want {
		r.errorf("%s has the %s %q, want %q", list, member, got, want)
	}
	return r
}

func (r *response) column(list, member string) []string {
	var column []string
	for _, row := range r.value(list).Elements() {
		column = append(column, strings.Trim(string(row.Get(member)), `"`))
	}
	return column
}

func (r *response) value(path ...string) rawjson.Value {
	value := rawjson.Value(strings.TrimSpace(r.body))
	for _, name := range path {
		value = value.Get(name)
	}
	return value
}

func (r *response) text(path ...string) string { return r.value(path...).Text() }

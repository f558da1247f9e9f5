package client_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/rookery-store/rookery/client"
)

func TestRefusalsHaveOneKindAndAreNotRepeated(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		status int
		code   string
		kinds  []error
	}{
		{400, "invalid", []error{client.ErrInvalid}},
		{401, "unauthorized", []error{client.ErrUnauthorized}},
		{402, "quota_exceeded", []error{client.ErrQuotaExceeded}},
		{403, "scope_insufficient", []error{client.ErrUnauthorized}},
		{404, "not_found", []error{client.ErrNotFound}},
		{409, "conflict", []error{client.ErrConflict}},
		{410, "not_found", []error{client.ErrNotFound}},
		{412, "version_stale", []error{client.ErrConflict}},
		{412, "precondition_failed", nil},
		{413, "too_large", []error{client.ErrInvalid}},
		{422, "idempotency_key_mismatch", []error{client.ErrInvalid}},
		{507, "disk_full", nil},
	} {
		for _, envelope := range []string{`{"error":%q,"message":"why"}`, `{"code":%q,"detail":"why"}`} {
			m := newMock(t, answer(test.status, fmt.Sprintf(envelope, test.code), ""))
			err := appendTo(t.Context(), connect(t, m.url))
			wantKinds(t, err, test.kinds...)
			refusal, _ := errors.AsType[*client.Error](err)
			equal(t, refusal, &client.Error{Status: test.status, Code: test.code, Message: "why", RequestID: "r1"})
			equal(t, m.requests(), 1)
		}
	}
}

func TestNewRefusesABadConfig(t *testing.T) {
	t.Parallel()
	for _, cfg := range []client.Config{
		{}, {URLs: []string{"localhost:4000"}}, {URLs: []string{"http://u:p@localhost"}}, {URLs: []string{nodeURL}, APIKey: "key\n"},
	} {
		if _, err := client.New(cfg); err == nil {
			t.Errorf("accepted %+v", cfg)
		}
	}
}

func TestTheKeyIsSent(t *testing.T) {
	t.Parallel()
	echo := serve(t, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"id":%q}`, r.Header.Get("Authorization"))
	})
	c, err := client.New(client.Config{URLs: []string{echo + "/"}, APIKey: "secret"})
	must(t, err)
	got, err := c.Context(t.Context(), "c")
	must(t, err)
	equal(t, got.ID, "Bearer secret")
}

func TestAnEmptyNameIsNotTakenForAnotherRoute(t *testing.T) {
	t.Parallel()
	c := connect(t, nodeURL)
	_, roostErr := c.Roost(t.Context(), client.RoostName{Site: "site"})
	_, contextErr := c.Tail(t.Context(), "", client.TailOptions{})
	for _, err := range []error{roostErr, contextErr} {
		if !errors.Is(err, client.ErrInvalid) && !errors.Is(err, client.ErrNotFound) {
			t.Errorf("got %v", err)
		}
	}
}

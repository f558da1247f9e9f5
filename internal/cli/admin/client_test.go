package admin

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
)

func TestAWriteFailsOverOnlyIfItHadNoEffect(t *testing.T) {
	serve := func(handler http.HandlerFunc) string {
		s := httptest.NewServer(handler)
		t.Cleanup(s.Close)
		return s.URL
	}
	unavailable := func(outcome string) string {
		return serve(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(http.StatusServiceUnavailable)
			fmt.Fprintf(w, `{"detail":"no quorum","outcome":%q}`, outcome)
		})
	}
	var served atomic.Int64
	live := serve(func(w http.ResponseWriter, _ *http.Request) {
		served.Add(1)
		fmt.Fprint(w, "{}")
	})
	hangsUp := serve(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	for name, test := range map[string]struct {
		first     string
		failsOver bool
	}{
		"not applied": {unavailable("not_applied"), true},
		"unknown":     {unavailable("unknown"), false},
		"reply lost":  {hangsUp, false},
	} {
		_, err := Client{URLs: []string{test.first, live}}.CreateKey(t.Context(), KeyRequest{})
		if again := served.Swap(0) > 0; again != test.failsOver || errors.Is(err, ErrUnavailable) == test.failsOver {
			t.Errorf("%s: sent again: %t, with the error %v", name, again, err)
		}
	}
	if _, err := (Client{URLs: []string{hangsUp, live}}).Status(t.Context()); err != nil {
		t.Errorf("a read whose reply was lost: %v", err)
	}

	down := httptest.NewServer(nil)
	down.Close()
	if _, err := (Client{URLs: []string{down.URL, live}}).CreateKey(t.Context(), KeyRequest{}); err != nil {
		t.Errorf("a write to a node that is down: %v", err)
	}
	if _, err := (Client{URLs: []string{unavailable("not_applied"), down.URL}}).Status(t.Context()); !errors.As(err, new(*Error)) {
		t.Errorf("a node without a quorum, and one that is down: %v", err)
	}
}

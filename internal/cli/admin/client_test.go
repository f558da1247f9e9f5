package admin

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

func newClient(retryFor time.Duration, urls ...string) Client {
	return New(client.Config{URLs: urls, RetryFor: retryFor})
}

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
		_, err := newClient(0, test.first, live).CreateKey(t.Context(), adminapi.KeyRequest{})
		if again := served.Swap(0) > 0; again != test.failsOver || errors.Is(err, client.ErrUnavailable) == test.failsOver {
			t.Errorf("%s: sent again: %t, with the error %v", name, again, err)
		}
	}
	if _, err := newClient(0, hangsUp, live).Status(t.Context()); err != nil {
		t.Errorf("a read whose reply was lost: %v", err)
	}

	down := httptest.NewServer(nil)
	down.Close()
	if _, err := newClient(0, down.URL, live).CreateKey(t.Context(), adminapi.KeyRequest{}); err != nil {
		t.Errorf("a write to a node that is down: %v", err)
	}
	if _, err := newClient(0, unavailable("not_applied"), down.URL).Status(t.Context()); !errors.As(err, new(*client.Error)) {
		t.Errorf("a node without a quorum, and one that is down: %v", err)
	}
}

func TestRetryForRepeatsWhatIsSafeToRepeat(t *testing.T) {
	for name, test := range map[string]struct {
		outcome string
		call    func(Client) error
		want    error
	}{
		"a quota":                   {"unknown", func(c Client) error { return second(c.SetQuota(t.Context(), "s", nil)) }, nil},
		"a key that was not made":   {"not_applied", func(c Client) error { return second(c.CreateKey(t.Context(), adminapi.KeyRequest{})) }, nil},
		"a key that may be made":    {"unknown", func(c Client) error { return second(c.CreateKey(t.Context(), adminapi.KeyRequest{})) }, client.ErrOutcomeUnknown},
		"a transfer to a named one": {"unknown", func(c Client) error { return second(c.TransferLeader(t.Context(), "n2")) }, nil},
		"a transfer to any other":   {"unknown", func(c Client) error { return second(c.TransferLeader(t.Context(), "")) }, client.ErrOutcomeUnknown},
	} {
		var requests atomic.Int64
		node := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			if requests.Add(1) == 1 {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
			fmt.Fprintf(w, `{"outcome":%q}`, test.outcome)
		}))
		if err := test.call(newClient(time.Minute, node.URL)); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v after %d requests, want %v", name, err, requests.Load(), test.want)
		}
		node.Close()
	}
}

func second[T any](_ T, err error) error { return err }

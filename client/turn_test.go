package client_test

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/rookery-store/rookery/client"
)

func TestATurnIsOneRequestAndIsSentOnlyWhatIsNew(t *testing.T) {
	direct := connect(t, nodeURL)
	id := newContext(t, direct)
	var requests, repeats atomic.Int64
	c := connect(t, proxy(t, func(_ *http.Request, body []byte) []byte {
		requests.Add(1)
		repeats.Add(int64(bytes.Count(body, []byte("text 0"))))
		return body
	}))
	for i := range 5 {
		_, got, err := c.Turn(t.Context(), id, []client.Message{client.TextMessage("user", fmt.Sprint("text ", i))}, client.WriteOptions{})
		must(t, err)
		want, err := connect(t, nodeURL).Window(t.Context(), id, client.WindowOptions{})
		must(t, err)
		equal(t, got, want)
		got.Messages[0].Parts[0] = nil
	}
	equal(t, requests.Load(), 5)
	equal(t, repeats.Load(), 1)

	for range 2 {
		w, err := c.Window(t.Context(), id, client.WindowOptions{})
		must(t, err)
		equal(t, bytes.Contains(w.Messages[0].Parts[0], []byte("text 0")), true)
		clear(w.Messages[0].Parts[0])
	}
}

// takeTurns has many callers use one client, and checks that each has its own messages, once.
func takeTurns(t *testing.T, c *client.Client) {
	var callers sync.WaitGroup
	for range 32 {
		id := newContext(t, c)
		callers.Go(func() {
			for i := range int64(6) {
				appended, w, err := c.Turn(t.Context(), id, []client.Message{client.TextMessage("user", id)}, client.WriteOptions{IfVersion: &i})
				if err != nil || appended.Seq != i+1 || int64(len(w.Messages)) != i+1 || !bytes.Contains(w.Messages[i].Parts[0], []byte(id)) {
					t.Errorf("turn %d: %+v, %d messages, %v", i, appended, len(w.Messages), err)
					return
				}
			}
		})
	}
	callers.Wait()
}

// behind connects through a proxy that lets before answer a request first.
func behind(t *testing.T, before func(w http.ResponseWriter, r *http.Request, node http.Handler) (answered bool)) *client.Client {
	target, err := url.Parse(nodeURL)
	must(t, err)
	node := httputil.NewSingleHostReverseProxy(target)
	return connect(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if !before(w, r, node) {
			node.ServeHTTP(w, r)
		}
	}))
}

func TestConcurrentCallsShareRequestsAndSurviveALostAnswer(t *testing.T) {
	var shared atomic.Int64
	takeTurns(t, behind(t, func(_ http.ResponseWriter, r *http.Request, node http.Handler) bool {
		if r.URL.Path == "/v1/appends" && shared.Add(1) == 1 {
			node.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		}
		return false
	}))
	if shared.Load() < 2 {
		t.Errorf("%d requests were shared", shared.Load())
	}
}

func TestTurnsWorkWithANodeOfTheFirstRelease(t *testing.T) {
	var refused atomic.Int64
	takeTurns(t, behind(t, func(w http.ResponseWriter, r *http.Request, _ http.Handler) bool {
		r.Header.Del("Held-Window")
		r.URL.RawQuery = strings.TrimPrefix(r.URL.RawQuery, "window=true")
		if r.URL.Path != "/v1/appends" {
			return false
		}
		refused.Add(1)
		http.Error(w, `{"error":"not_found","message":"no such route"}`, http.StatusNotFound)
		return true
	}))
	if refused.Load() > 2 {
		t.Errorf("it asked %d times for a route that is not there", refused.Load())
	}
}

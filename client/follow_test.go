package client_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"iter"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rookery-store/rookery/client"
)

type transport func(*http.Request) (*http.Response, error)

func (f transport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// cutStreams returns a client whose every stream passes through alter.
func cutStreams(t *testing.T, alter func(io.Reader) io.Reader) *client.Client {
	c, err := client.New(client.Config{URLs: []string{nodeURL}, RetryFor: time.Minute, Transport: transport(func(r *http.Request) (*http.Response, error) {
		resp, err := http.DefaultTransport.RoundTrip(r)
		if err == nil && resp.Header.Get("Content-Type") == "text/event-stream" {
			resp.Body = struct {
				io.Reader
				io.Closer
			}{alter(resp.Body), resp.Body}
		}
		return resp, err
	})})
	must(t, err)
	return c
}

func follow(t *testing.T, c *client.Client, id string, opts client.FollowOptions) (next func() client.Event) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	pull, stop := iter.Pull2(c.Follow(ctx, id, opts))
	t.Cleanup(func() { cancel(); stop() })
	return func() client.Event {
		t.Helper()
		event, err, _ := pull()
		must(t, err)
		return event
	}
}

func TestFollowYieldsEachEventOnceWhereverItIsCut(t *testing.T) {
	t.Parallel()
	seed := rand.Uint64()
	t.Log("seed", seed)
	random, c := rand.New(rand.NewPCG(seed, 0)), connect(t, nodeURL)
	id := newContext(t, c)
	var want []client.Event
	for round := range int64(6) {
		appended := say(t, c, id, "a", "b\n\ndata: c", "d")
		for _, m := range collect(t, c.Messages(t.Context(), id, appended.FirstSeq-1)) {
			want = append(want, client.Event{Type: "message", Version: m.Seq + round, Message: m})
		}
		version, err := c.Compact(t.Context(), id, nil, client.WriteOptions{})
		must(t, err)
		want = append(want, client.Event{Type: "compaction", Version: version, Range: client.Segment{Type: "summary", FromSeq: 1, ToSeq: appended.Seq}})
	}
	must(t, c.DeleteContext(t.Context(), id))

	cut := cutStreams(t, func(r io.Reader) io.Reader { return io.LimitReader(r, 100+random.Int64N(900)) })
	var got []client.Event
	for _, event := range collect(t, cut.Follow(t.Context(), id, client.FollowOptions{Cursor: new(int64(0))})) {
		if event.Type != "context" {
			got = append(got, event)
		}
	}
	equal(t, got, append(want, client.Event{Type: "tombstoned", Version: 24}))
}

func TestFollowStartsNow(t *testing.T) {
	t.Parallel()
	c := connect(t, nodeURL)
	id := newContext(t, c)
	say(t, c, id, "old")
	next, nextStatus := follow(t, c, id, client.FollowOptions{}), follow(t, c, id, client.FollowOptions{OmitMessages: true})
	equal(t, next(), client.Event{Type: "context", Version: 1, UsedTokens: 10})
	equal(t, nextStatus().Version, 1)

	large := client.TextMessage("user", strings.Repeat("x", 100<<10))
	large.TokenCount = new(int64(900))
	_, err := c.Append(t.Context(), id, large, client.WriteOptions{})
	must(t, err)
	equal(t, bytes.Equal(next().Message.Parts[0], large.Parts[0]), true)
	equal(t, nextStatus(), client.Event{Type: "context", Version: 2, UsedTokens: 910, NeedsCompaction: true})
	must(t, c.PurgeContext(t.Context(), id))
	equal(t, nextStatus(), client.Event{Type: "tombstoned", Version: 2, Purged: true})
	equal(t, nextStatus(), client.Event{})
}

// A mock sends it, because under the race detector a node is slow to store it.
func TestFollowCarriesTheLargestMessage(t *testing.T) {
	t.Parallel()
	part := `{"type":"text","text":"` + strings.Repeat("x", 16<<20) + `"}`
	stream := answer(http.StatusOK, `data: {"type":"message","version":1,"message":{"role":"user","parts":[`+part+"]}}\n\n", "")
	c := connect(t, newMock(t, stream, answer(http.StatusOK, "{}", "")).url)
	equal(t, string(follow(t, c, "c", client.FollowOptions{})().Message.Parts[0]) == part, true)
}

func TestFollowNoticesAPurgeWhileItWasAway(t *testing.T) {
	t.Parallel()
	c := connect(t, nodeURL)
	// The id stays free, or goes to a context behind the cursor, or to one past it.
	for _, successor := range []int{0, 1, 3} {
		id := newContext(t, c)
		say(t, c, id, "a", "b")
		next := follow(t, cutStreams(t, func(r io.Reader) io.Reader { return io.LimitReader(r, 100) }), id, client.FollowOptions{})
		equal(t, next().Version, 2)
		must(t, c.PurgeContext(t.Context(), id))
		if successor > 0 {
			time.Sleep(2 * time.Millisecond) // created_at is in milliseconds
			_, err := c.PutContext(t.Context(), id, client.ContextConfig{TokenBudget: 1})
			must(t, err)
			say(t, c, id, make([]string, successor)...)
		}
		equal(t, next(), client.Event{Type: "tombstoned", Version: 2, Purged: true})
	}
}

func TestFollowDoesNotTakeAProxys404ForAPurge(t *testing.T) {
	t.Parallel()
	stream := answer(http.StatusOK, `data: {"type":"context","version":1}`+"\n\n", "")
	c := connect(t, newMock(t, stream, answer(http.StatusOK, "{}", ""), noBackend).url)
	var last error
	for event, err := range c.Follow(t.Context(), "c", client.FollowOptions{}) {
		equal(t, event.Purged, false)
		last = err
	}
	wantKinds(t, last, client.ErrNotFound)
}

func TestFollowEndsWithTheReason(t *testing.T) {
	t.Parallel()
	c := connect(t, nodeURL)
	id := newContext(t, c)
	ending := func(c *client.Client, id string, cursor int64) (last error) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		for _, last = range c.Follow(ctx, id, client.FollowOptions{Cursor: &cursor}) {
			cancel()
		}
		return last
	}
	wantKinds(t, ending(c, id, 0), context.Canceled)
	wantKinds(t, ending(c, id, 1), client.ErrInvalid)
	wantKinds(t, ending(c, "absent", 0), client.ErrNotFound)
	empty, err := client.New(client.Config{URLs: []string{newMock(t, answer(http.StatusOK, "{}", "")).url}, RetryFor: 100 * time.Millisecond})
	must(t, err)
	wantKinds(t, ending(empty, id, 0), client.ErrUnavailable)
}

func TestFollowLeavesASilentNodeButNotAnIdleOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		var streams []string
		nodes := transport(func(r *http.Request) (*http.Response, error) {
			resp := httptest.NewRecorder().Result()
			resp.Body = io.NopCloser(strings.NewReader("{}"))
			if !strings.HasSuffix(r.URL.Path, "/stream") {
				return resp, nil
			}
			streams = append(streams, fmt.Sprint(r.URL.Host, " ", r.URL.Query().Get("cursor"), " ", time.Since(start).Truncate(time.Second)))
			body, w := io.Pipe()
			resp.Body = body
			context.AfterFunc(r.Context(), func() { w.CloseWithError(r.Context().Err()) })
			go func() {
				if r.URL.Host == "b" {
					fmt.Fprint(w, `data: {"type":"tombstoned","version":7}`+"\n\n")
					return
				}
				fmt.Fprint(w, `data: {"type":"context","version":7}`+"\n\n")
				for range 4 {
					time.Sleep(30 * time.Second)
					fmt.Fprint(w, `data: {"type":"ping"}`+"\n\n")
				}
			}()
			return resp, nil
		})
		c, err := client.New(client.Config{URLs: []string{"http://a", "http://b"}, Transport: nodes})
		must(t, err)
		for _, err := range c.Follow(t.Context(), "c", client.FollowOptions{}) {
			must(t, err)
			time.Sleep(time.Minute) // nor is a slow loop a silent node
		}
		// The pings come at 60, 90, 120 and 150 s.
		equal(t, streams, []string{"a  0s", "b 7 3m15s"})
	})
}

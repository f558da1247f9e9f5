package client_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/testcluster"
)

// mock answers with each step in turn, and then with the last.
type mock struct {
	url string

	mu    sync.Mutex
	keys  []string
	times []time.Time
}

func newMock(t *testing.T, steps ...http.HandlerFunc) *mock {
	m := new(mock)
	m.url = serve(t, func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		m.mu.Lock()
		step := steps[min(len(m.keys), len(steps)-1)]
		m.keys, m.times = append(m.keys, r.Header.Get("Idempotency-Key")), append(m.times, time.Now())
		m.mu.Unlock()
		step(w, r)
	})
	return m
}

func (m *mock) seen() (keys []string, times []time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.keys), slices.Clone(m.times)
}

func (m *mock) requests() int {
	keys, _ := m.seen()
	return len(keys)
}

func answer(status int, body, retryAfter string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", retryAfter)
		w.Header().Set("X-Request-Id", "r1")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

var (
	succeed    = answer(http.StatusCreated, `{"seq":1}`, "")
	notApplied = answer(http.StatusServiceUnavailable, `{"outcome":"not_applied"}`, "")
	unknown    = answer(http.StatusServiceUnavailable, `{"outcome":"unknown"}`, "")
	badGateway = answer(http.StatusBadGateway, "<html>", "")
	// noBackend is what some proxies answer while they have no route to a node.
	noBackend = answer(http.StatusNotFound, "404 page not found", "")
)

func hangUp(http.ResponseWriter, *http.Request)         { panic(http.ErrAbortHandler) }
func staySilent(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

func deadURL() string { return fmt.Sprint("http://127.0.0.1:", testcluster.FreePorts()) }

func appendTo(ctx context.Context, c *client.Client) error {
	_, err := c.Append(ctx, "c", client.TextMessage("user", "hi"), client.WriteOptions{})
	return err
}

func TestFailsOverAndStaysWithTheNodeThatAnswered(t *testing.T) {
	t.Parallel()
	silent, live := newMock(t, staySilent), newMock(t, succeed)
	c := connect(t, deadURL(), silent.url, live.url)
	must(t, errors.Join(appendTo(t.Context(), c), appendTo(t.Context(), c)))
	unanswered, _ := silent.seen()
	keys, _ := live.seen()
	if len(keys) != 2 || !slices.Equal(unanswered, keys[:1]) || keys[0] == keys[1] {
		t.Fatalf("the silent node got the keys %q, and the live one %q", unanswered, keys)
	}
}

func TestEveryAttemptHasTheSameKey(t *testing.T) {
	t.Parallel()
	m := newMock(t, notApplied, unknown, hangUp, badGateway, succeed)
	must(t, appendTo(t.Context(), connect(t, m.url)))
	if keys, _ := m.seen(); keys[0] == "" || !slices.Equal(keys, slices.Repeat(keys[:1], 5)) {
		t.Fatalf("the keys were %q", keys)
	}
}

func TestGivingUpSaysWhetherTheWriteMayHaveApplied(t *testing.T) {
	t.Parallel()
	sure, unsure := []error{client.ErrUnavailable}, []error{client.ErrUnavailable, client.ErrOutcomeUnknown}
	for _, test := range []struct {
		urls []string
		want []error
	}{
		{[]string{deadURL()}, sure},
		{[]string{newMock(t, notApplied).url}, sure},
		{[]string{newMock(t, answer(http.StatusTooManyRequests, "", "3600")).url}, sure},
		{[]string{newMock(t, unknown).url, newMock(t, notApplied).url}, unsure},
		{[]string{newMock(t, hangUp).url}, unsure},
		{[]string{newMock(t, badGateway).url}, unsure},
	} {
		c, err := client.New(client.Config{URLs: test.urls, RetryFor: 200 * time.Millisecond})
		must(t, err)
		wantKinds(t, appendTo(t.Context(), c), test.want...)
		_, err = c.Context(t.Context(), "c")
		wantKinds(t, err, sure...)
	}
}

func TestGivingUpPrefersANodesAnswerToAnothersSilence(t *testing.T) {
	t.Parallel()
	alone := newMock(t, answer(http.StatusServiceUnavailable, `{"error":"unavailable","message":"no quorum","outcome":"not_applied"}`, ""))
	c, err := client.New(client.Config{URLs: []string{alone.url, deadURL()}, RetryFor: 1})
	must(t, err)
	if refusal, ok := errors.AsType[*client.Error](appendTo(t.Context(), c)); !ok || refusal.Message != "no quorum" {
		t.Errorf("got %v", refusal)
	}
}

func TestRetryAfterIsHonoured(t *testing.T) {
	t.Parallel()
	for _, status := range []int{http.StatusTooManyRequests, http.StatusServiceUnavailable} {
		m := newMock(t, answer(status, "", "1"), succeed)
		must(t, appendTo(t.Context(), connect(t, m.url)))
		if _, times := m.seen(); len(times) != 2 || times[1].Sub(times[0]) < time.Second {
			t.Fatalf("after a %d, the requests came at %v", status, times)
		}
	}
}

func TestALostReplyLeavesOneEffect(t *testing.T) {
	t.Parallel()
	direct := connect(t, nodeURL)
	id := newContext(t, direct)
	appended, err := losingReplies(t).Append(t.Context(), id, client.TextMessage("user", "hi"), client.WriteOptions{IfVersion: new(int64(0))})
	must(t, err)
	state, err := direct.Context(t.Context(), id)
	must(t, err)
	equal(t, []int64{appended.Seq, state.LastSeq}, []int64{1, 1})

	// A second rollback would return to the start.
	name := newName()
	first := push(t, direct, name, map[string]string{"a": "1"})
	push(t, direct, name, map[string]string{"a": "2"})
	_, err = losingReplies(t).Rollback(t.Context(), name, client.RollbackOptions{})
	must(t, err)
	roost, err := direct.Roost(t.Context(), name)
	must(t, err)
	equal(t, roost.CurrentVersionID, first.VersionID)
}

func TestCreateRoostIsRepeatedOnlyIfItHadNoEffect(t *testing.T) {
	t.Parallel()
	for _, unsure := range []http.HandlerFunc{unknown, hangUp} {
		m := newMock(t, notApplied, unsure, succeed)
		_, err := connect(t, deadURL(), m.url).CreateRoost(t.Context(), newName(), client.RoostSettings{})
		wantKinds(t, err, client.ErrUnavailable, client.ErrOutcomeUnknown)
		equal(t, m.requests(), 2)
	}
}

func TestCancellation(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	m := newMock(t, func(w http.ResponseWriter, r *http.Request) { cancel(); staySilent(w, r) })
	c := connect(t, m.url)
	wantKinds(t, appendTo(ctx, c), context.Canceled, client.ErrOutcomeUnknown)
	wantKinds(t, appendTo(ctx, c), context.Canceled)
	equal(t, m.requests(), 1)

	ctx, cancel = context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	start := time.Now()
	err := appendTo(ctx, connect(t, newMock(t, answer(http.StatusTooManyRequests, "", "12")).url))
	if !errors.Is(err, context.DeadlineExceeded) || time.Since(start) > 10*time.Second {
		t.Fatalf("a pause ended after %s with %v", time.Since(start), err)
	}
}

func TestACallThatGivesUpOnANodeLeavesIt(t *testing.T) {
	t.Parallel()
	// A caller's deadline may be shorter than the client's idle timeout.
	ctx, cancel := context.WithCancel(t.Context())
	silent := newMock(t, func(w http.ResponseWriter, r *http.Request) { cancel(); staySilent(w, r) })
	c := connect(t, silent.url, newMock(t, succeed).url)
	wantKinds(t, appendTo(ctx, c), context.Canceled, client.ErrOutcomeUnknown)
	must(t, appendTo(t.Context(), c))
	equal(t, silent.requests(), 1)
}

func TestOnlyARefusalOfTheWriteItselfSettlesItsOutcome(t *testing.T) {
	t.Parallel()
	refuse := func(status int, code string) http.HandlerFunc {
		return answer(status, fmt.Sprintf(`{"error":%q}`, code), "")
	}
	expired, full := refuse(http.StatusUnauthorized, "token_expired"), refuse(http.StatusInsufficientStorage, "insufficient_storage")
	for _, test := range []struct {
		steps []http.HandlerFunc
		want  []error
	}{
		{[]http.HandlerFunc{hangUp, expired}, []error{client.ErrUnauthorized, client.ErrOutcomeUnknown}},
		{[]http.HandlerFunc{hangUp, full}, []error{client.ErrOutcomeUnknown}},
		{[]http.HandlerFunc{hangUp, noBackend}, []error{client.ErrNotFound, client.ErrOutcomeUnknown}},
		{[]http.HandlerFunc{refuse(http.StatusInternalServerError, "internal_error")}, []error{client.ErrOutcomeUnknown}},
		{[]http.HandlerFunc{hangUp, refuse(http.StatusConflict, "conflict")}, []error{client.ErrConflict}},
		{[]http.HandlerFunc{notApplied, expired}, []error{client.ErrUnauthorized}},
	} {
		wantKinds(t, appendTo(t.Context(), connect(t, newMock(t, test.steps...).url)), test.want...)
	}
}

func TestARetryAfterOfCenturiesIsNotTakenForNone(t *testing.T) {
	t.Parallel()
	m := newMock(t, answer(http.StatusTooManyRequests, "", "Fri, 31 Dec 9999 23:59:59 GMT"), succeed)
	wantKinds(t, appendTo(t.Context(), connect(t, m.url)), client.ErrUnavailable)
}

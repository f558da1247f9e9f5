package client

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/request/failover"
)

const (
	// maxLinger is the most that a shared request waits for the callers of the one before.
	maxLinger = 5 * time.Millisecond
	// A larger append gains nothing from sharing a request, and would hold up the others.
	largestShared = 32 << 10
	sharedBytes   = 512 << 10
	sharedAppends = 1000
	// unsharedFor is how long a node of the first release, which lacks the route, is not asked again.
	unsharedFor = time.Minute
)

// appendQueue holds the appends that wait for the next shared request.
type appendQueue struct {
	mu sync.Mutex
	// busy is set while a request that may be shared is under way.
	busy bool
	// enough is closed when expected appends wait.
	expected      int
	enough        chan struct{}
	waiting       []*queuedAppend
	unsharedUntil time.Time
}

// appendCall is an append, or with held a turn.
type appendCall struct {
	id, key, held string
	body          []byte
}

type appendAnswer struct {
	Appended
	Window *windowAnswer `json:"window"`
}

type queuedAppend struct {
	appendCall
	// abandon is set, under the queue's lock, once the append is in a request.
	abandon func()
	done    chan sharedResult
}

// sharedResult has neither a success nor an error if the append is to be sent by itself.
type sharedResult struct {
	appendAnswer
	Status         int    `json:"status"`
	Code           string `json:"error"`
	Message        string `json:"message"`
	Outcome        string `json:"outcome"`
	CurrentVersion int64  `json:"current_version"`
	err            error
	uncertain      bool
}

// sendAppend has the same key on both routes, so it may begin on one and end on the other.
func (c *Client) sendAppend(ctx context.Context, call appendCall) (appendAnswer, error) {
	if call.key == "" {
		call.key = rand.Text()
	}
	var uncertain bool
	alone := func() (appendAnswer, error) {
		r := request{Method: http.MethodPost, Target: contextPath(call.id) + "/messages", Repeat: failover.Keyed, Key: call.key, Uncertain: &uncertain}
		if call.held != "" {
			r.Target += "?window=true"
			r.Header = http.Header{heldHeader: {call.held}}
		}
		return fetch[appendAnswer](ctx, c, withJSON(r, call.body))
	}
	if !call.canShare() || ctx.Err() != nil {
		return alone()
	}

	q := &c.appends
	q.mu.Lock()
	switch {
	case time.Now().Before(q.unsharedUntil):
		q.mu.Unlock()
		return alone()
	case !q.busy:
		q.busy = true
		q.mu.Unlock()
		defer c.sendQueued()
		return alone()
	}
	a := &queuedAppend{appendCall: call, done: make(chan sharedResult, 1)}
	q.waiting = append(q.waiting, a)
	if q.enough != nil && len(q.waiting) >= q.expected {
		close(q.enough)
		q.enough = nil
	}
	q.mu.Unlock()

	select {
	case <-ctx.Done():
		return appendAnswer{}, q.abandon(a, ctx.Err())
	case result := <-a.done:
		switch {
		case result.err != nil || result.Status == http.StatusCreated:
			return result.appendAnswer, result.err
		case result.Status == http.StatusConflict:
			return appendAnswer{}, &Error{Status: result.Status, Code: result.Code, Message: result.Message, CurrentVersion: result.CurrentVersion}
		}
		uncertain = result.uncertain || result.Status >= http.StatusInternalServerError && result.Outcome != "not_applied"
		return alone()
	}
}

// canShare is false for a whole window, and for a key that a header would change or refuse.
func (call appendCall) canShare() bool {
	return len(call.body) <= largestShared && call.held != noWindow && utf8.ValidString(call.id) && utf8.ValidString(call.key) &&
		call.key == strings.TrimSpace(call.key) && !strings.ContainsFunc(call.key, unicode.IsControl)
}

func (q *appendQueue) abandon(a *queuedAppend, cause error) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	if a.abandon == nil {
		q.waiting = slices.DeleteFunc(q.waiting, func(other *queuedAppend) bool { return other == a })
		return cause
	}
	a.abandon()
	return fmt.Errorf("%w (%w)", cause, ErrOutcomeUnknown)
}

// sendQueued gives the place of a request that has ended to the appends that wait, if any do.
func (c *Client) sendQueued() {
	q := &c.appends
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == 0 {
		q.busy = false
		return
	}
	count, size := 0, 0
	for ; count < min(len(q.waiting), sharedAppends) && size < sharedBytes; count++ {
		size += len(q.waiting[count].body)
	}
	batch := slices.Clone(q.waiting[:count])
	q.waiting = slices.Delete(q.waiting, 0, count)

	// The request goes on for as long as any of its callers waits.
	ctx, cancel := context.WithCancel(context.Background())
	abandon := func() {
		count--
		if count == 0 {
			cancel()
		}
	}
	for _, a := range batch {
		a.abandon = abandon
	}
	go func() {
		defer cancel()
		start := time.Now()
		results := c.sendShared(ctx, batch, size)
		enough := q.expect(len(batch))
		for i, a := range batch {
			a.done <- results[i]
		}
		select {
		case <-enough:
		case <-time.After(min(time.Since(start)/2, maxLinger)):
		}
		c.sendQueued()
	}()
}

// expect returns a channel that is closed once some more appends wait. Busy callers that have
// just been answered are about to call again, and a log entry costs as much as dozens of appends.
func (q *appendQueue) expect(more int) <-chan struct{} {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.expected, q.enough = len(q.waiting)+more, make(chan struct{})
	return q.enough
}

func (c *Client) sendShared(ctx context.Context, batch []*queuedAppend, size int) []sharedResult {
	body := append(make([]byte, 0, size+256*len(batch)), `{"appends":[`...)
	for _, a := range batch {
		body, _ = jsontext.AppendQuote(append(body, `{"context_id":`...), a.id) // these are valid UTF-8
		body, _ = jsontext.AppendQuote(append(body, `,"idempotency_key":`...), a.key)
		if a.held != "" {
			body, _ = jsontext.AppendQuote(append(body, `,"window":true,"held_window":`...), a.held)
		}
		body = append(append(append(body, ','), a.body[1:]...), ',')
	}
	var uncertain bool
	r := request{Method: http.MethodPost, Target: "/v1/appends", Repeat: failover.Idempotent, Uncertain: &uncertain}
	answer, err := fetch[struct {
		Results []sharedResult `json:"results"`
	}](ctx, c, withJSON(r, append(body[:len(body)-1], "]}"...)))

	if errors.Is(err, ErrNotFound) || errors.Is(err, ErrUnauthorized) { // as a proxy may say of a route that is new to it
		c.appends.mu.Lock()
		c.appends.unsharedUntil = time.Now().Add(unsharedFor)
		c.appends.mu.Unlock()
	}
	if len(answer.Results) != len(batch) {
		_, refused := errors.AsType[*Error](err)
		uncertain = uncertain || !refused
		answer.Results = make([]sharedResult, len(batch))
	}
	for i := range answer.Results {
		answer.Results[i].uncertain = uncertain
		if errors.Is(err, ErrUnavailable) {
			answer.Results[i].err = err
		}
	}
	return answer.Results
}

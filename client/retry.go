package client

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptrace"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
	"unicode"
)

// firstPatience is how long a node may be silent before the next is tried. A
// node without a quorum answers sooner. It doubles each time it runs out, so
// that a request which is merely slow gets through.
const firstPatience = 6 * time.Second

var errSilent = errors.New("the node did not answer in time")

// localError is a failure on this side, which no other node would cure.
type localError struct{ error }

func (e localError) Unwrap() error { return e.error }

// brokenOff is an answer that failed after part of it had been handed on, so
// that the same request would hand that on twice.
type brokenOff struct{ error }

func (e brokenOff) Unwrap() error { return e.error }

// attempt is the outcome of asking one node.
type attempt struct {
	status int
	err    error
	// passing says that another try may succeed, and mayHaveApplied that this
	// one may have had its effect.
	passing, mayHaveApplied bool
	retryAfter              time.Duration
}

// do makes a request until a node answers it, and leaves the answer in body.
func (c *Client) do(ctx context.Context, r request, body *bytes.Buffer) (int, error) {
	if err := ctx.Err(); err != nil {
		return 0, err // nothing is sent, so the outcome is not in doubt
	}
	var firstFailure time.Time
	var pause time.Duration
	patience, uncertain := firstPatience, false
	start, nodes := int(c.preferred.Load()), len(c.cfg.URLs)

	for tried := 1; ; tried++ {
		node := (start + tried - 1) % nodes
		next := int64((node + 1) % nodes)
		a := c.try(ctx, c.cfg.URLs[node], r, body, patience)
		switch {
		case errors.As(a.err, new(brokenOff)):
			c.preferred.Store(next)
			return 0, giveUp(ctx, a.err, false)
		case r.goneIsDone && uncertain && errors.Is(a.err, errGone):
			a = attempt{status: http.StatusNoContent}
		}
		uncertain = uncertain || a.mayHaveApplied && r.repeat != readOnly
		if !a.passing {
			c.preferred.Store(int64(node))
			return a.status, inDoubt(a.err, uncertain && !settles(a.err))
		}
		throttled := r.bulk && a.status == http.StatusTooManyRequests
		if tried == 1 || throttled {
			firstFailure = time.Now()
		}
		if errors.Is(a.err, errSilent) {
			patience *= 2
		}

		// Retry-After is about one node, so the others are tried first.
		pause = max(pause, a.retryAfter, min(50*time.Millisecond<<min(tried/nodes, 5), time.Second))
		roundOver := tried%nodes == 0
		outOfTime := roundOver && !throttled && time.Since(firstFailure)+pause > c.cfg.RetryFor
		if ctx.Err() != nil || outOfTime || !r.repeatable(uncertain) || roundOver && !sleep(ctx, pause+rand.N(pause/4)) {
			// Or a caller whose deadline is shorter than the patience would never leave a silent node.
			c.preferred.Store(next)
			return 0, giveUp(ctx, a.err, uncertain)
		}
		if roundOver {
			pause = 0
		}
	}
}

func (r request) repeatable(uncertain bool) bool {
	return (r.repeat != once || !uncertain) && (r.spent == nil || !r.spent())
}

func giveUp(ctx context.Context, last error, uncertain bool) error {
	err := ctx.Err()
	if err == nil {
		err = fmt.Errorf("%w: %w", ErrUnavailable, last)
	}
	return inDoubt(err, uncertain)
}

// settles reports whether an answer also speaks for the attempts before it: a
// success does, and a node's refusal of the write itself. A refusal of the key,
// a fault or a proxy's answer was given without a look at what they did.
func settles(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	return err == nil || ok && refusal.Code != "" && refusal.Status < http.StatusInternalServerError && !errors.Is(err, ErrUnauthorized)
}

func inDoubt(err error, uncertain bool) error {
	if uncertain {
		return fmt.Errorf("%w (%w)", err, ErrOutcomeUnknown)
	}
	return err
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

func (c *Client) try(ctx context.Context, base string, r request, body *bytes.Buffer, patience time.Duration) attempt {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(patience+r.wait, func() { cancel(errSilent) })
	defer silence.Stop()
	alive := func() { silence.Reset(patience + r.wait) }
	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})

	req, err := c.newRequest(ctx, base, r, alive)
	if err != nil {
		return attempt{err: err}
	}
	resp, err := c.cfg.Transport.RoundTrip(req)
	if err == nil {
		defer resp.Body.Close()
		body.Reset()
		if r.consume != nil && resp.StatusCode == http.StatusOK {
			silence.Stop()
			err = r.consume(awaited{resp.Body, silence, max(patience, r.quiet)})
		} else {
			_, err = body.ReadFrom(watched{resp.Body, alive})
		}
	}
	if errors.As(err, new(localError)) || errors.As(err, new(brokenOff)) || errors.As(err, new(*tls.CertificateVerificationError)) || errors.As(err, new(tls.RecordHeaderError)) {
		return attempt{err: err}
	}
	if err != nil {
		if errors.Is(context.Cause(ctx), errSilent) {
			err = errSilent
		}
		dial, failed := errors.AsType[*net.OpError](err)
		neverSent := !connected.Load() && (failed && dial.Op == "dial" || errors.Is(err, errSilent))
		return attempt{err: fmt.Errorf("%s: %w", base, err), passing: true, mayHaveApplied: !neverSent}
	}
	return judge(resp, body.Bytes())
}

func judge(resp *http.Response, body []byte) attempt {
	if resp.StatusCode < http.StatusMultipleChoices {
		return attempt{status: resp.StatusCode}
	}
	refusal := newError(resp, body)
	a := attempt{status: resp.StatusCode, err: refusal, passing: refusal.passing()}
	a.mayHaveApplied = refusal.Status >= http.StatusInternalServerError && refusal.Status != http.StatusInsufficientStorage && refusal.outcome != "not_applied"
	if seconds, err := strconv.ParseUint(resp.Header.Get("Retry-After"), 10, 31); err == nil {
		a.retryAfter = time.Duration(seconds) * time.Second
	} else if at, err := http.ParseTime(resp.Header.Get("Retry-After")); err == nil {
		a.retryAfter = min(time.Until(at), math.MaxInt32*time.Second) // so that sums do not overflow
	}
	return a
}

func (c *Client) newRequest(ctx context.Context, base string, r request, alive func()) (*http.Request, error) {
	req, err := http.NewRequestWithContext(ctx, r.method, base+r.target, nil)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	maps.Copy(req.Header, r.header)
	if r.body != nil {
		content, size := r.body()
		req.Body, req.ContentLength = watched{content, alive}, size
		req.Header.Set("Content-Type", r.contentType)
	}
	if strings.ContainsFunc(r.key, unicode.IsControl) {
		return nil, fmt.Errorf("%w: the idempotency key contains a control character", ErrInvalid)
	}
	if r.key != "" {
		req.Header.Set("Idempotency-Key", r.key)
	}
	if c.cfg.APIKey != "" {
		req.Header.Set("Authorization", "Bearer "+c.cfg.APIKey)
	}
	return req, nil
}

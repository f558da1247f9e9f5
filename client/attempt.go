package client

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"math"
	"net"
	"net/http"
	"net/http/httptrace"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
	"unicode"
)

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
	// transient says that another try may succeed, and mayHaveApplied that this
	// one may have had its effect.
	transient, mayHaveApplied bool
	retryAfter                time.Duration
}

// try asks one node, and gives up on it after patience without progress.
func (c *Client) try(ctx context.Context, base string, r request, body *bytes.Buffer, timeout time.Duration) attempt {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(timeout+r.wait, func() { cancel(errSilent) })
	defer silence.Stop()
	alive := func() { silence.Reset(timeout + r.wait) }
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
			err = r.consume(awaited{resp.Body, silence, max(timeout, r.quiet)})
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
		return attempt{err: fmt.Errorf("%s: %w", base, err), transient: true, mayHaveApplied: !neverSent}
	}
	return judge(resp, body.Bytes())
}

func judge(resp *http.Response, body []byte) attempt {
	if resp.StatusCode < http.StatusMultipleChoices {
		return attempt{status: resp.StatusCode}
	}
	refusal := newError(resp, body)
	a := attempt{status: resp.StatusCode, err: refusal, transient: refusal.isTransient()}
	refused := refusal.Status < http.StatusInternalServerError || refusal.Status == http.StatusNotImplemented || refusal.Status == http.StatusInsufficientStorage
	a.mayHaveApplied = !refused && refusal.outcome != "not_applied"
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

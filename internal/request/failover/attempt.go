package failover

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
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

// smallBody is sent too quickly for its progress to matter.
const smallBody = 16 << 10

var errSilent = errors.New("the node did not answer in time")

// LocalError is a failure on this side, which no other node would cure.
type LocalError struct{ Err error }

func (e LocalError) Error() string { return e.Err.Error() }

func (e LocalError) Unwrap() error { return e.Err }

// BrokenOff is an answer that failed after part of it had been handed on, so
// that the same request would hand that on twice.
type BrokenOff struct{ Err error }

func (e BrokenOff) Error() string { return e.Err.Error() }

func (e BrokenOff) Unwrap() error { return e.Err }

// attempt is the outcome of asking one node.
type attempt struct {
	status int
	// code is the API's name for a failure, and empty if the answer came from a proxy.
	code string
	err  error
	// transient says that another try may succeed, and mayHaveApplied that this
	// one may have had its effect.
	transient, mayHaveApplied bool
	retryAfter                time.Duration
}

// try asks one node, and gives up on it after timeout without progress.
func (n *Nodes) try(ctx context.Context, base string, r Request, body *bytes.Buffer, timeout time.Duration) attempt {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(timeout+r.Wait, func() { cancel(errSilent) })
	defer silence.Stop()
	alive := func() { silence.Reset(timeout + r.Wait) }
	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) {
		connected.Store(true)
	}})

	req, err := n.newRequest(ctx, base, r, alive)
	if err != nil {
		return attempt{err: err}
	}
	resp, err := n.Transport.RoundTrip(req)
	if err == nil {
		defer resp.Body.Close()
		body.Reset()
		if r.Consume != nil && (resp.StatusCode == http.StatusOK || resp.StatusCode == http.StatusPartialContent) {
			silence.Stop()
			err = r.Consume(timedReader{resp.Body, silence, max(timeout, r.Quiet)}, resp.ContentLength)
		} else {
			body.Grow(int(min(max(resp.ContentLength, 0), 1<<20)) + bytes.MinRead)
			_, err = body.ReadFrom(progressReader{resp.Body, alive})
		}
	}
	if errors.As(err, new(LocalError)) || errors.As(err, new(BrokenOff)) || errors.As(err, new(*tls.CertificateVerificationError)) || errors.As(err, new(tls.RecordHeaderError)) {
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
	return n.classify(resp, body.Bytes())
}

func (n *Nodes) classify(resp *http.Response, body []byte) attempt {
	if resp.StatusCode < http.StatusMultipleChoices {
		return attempt{status: resp.StatusCode}
	}
	refusal, outcome := readRefusal(resp, body)
	a := attempt{status: resp.StatusCode, code: refusal.Code, err: n.NewError(refusal)}
	switch a.status {
	case http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		a.transient = true
	}
	refused := a.status < http.StatusInternalServerError || a.status == http.StatusNotImplemented || a.status == http.StatusInsufficientStorage
	a.mayHaveApplied = !refused && outcome != "not_applied"
	if seconds, err := strconv.ParseUint(resp.Header.Get("Retry-After"), 10, 31); err == nil {
		a.retryAfter = time.Duration(seconds) * time.Second
	} else if at, err := http.ParseTime(resp.Header.Get("Retry-After")); err == nil {
		a.retryAfter = min(time.Until(at), math.MaxInt32*time.Second) // so that sums do not overflow
	}
	return a
}

func (n *Nodes) newRequest(ctx context.Context, base string, r Request, alive func()) (*http.Request, error) {
	req, err := http.NewRequestWithContext(ctx, r.Method, base+r.Target, nil)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	maps.Copy(req.Header, r.Header)
	if r.Body != nil {
		content, size := r.Body()
		req.Body = progressReader{content, alive}
		if whole, ok := content.(*bytes.Reader); ok && size <= smallBody {
			req.Body = io.NopCloser(whole) // net/http then sends it in one write with the header
		}
		req.ContentLength = size
		req.Header.Set("Content-Type", r.ContentType)
	}
	if strings.ContainsFunc(r.Key, unicode.IsControl) {
		return nil, fmt.Errorf("%w: the idempotency key contains a control character", ErrInvalid)
	}
	if r.Key != "" {
		req.Header.Set("Idempotency-Key", r.Key)
	}
	if n.APIKey != "" {
		req.Header.Set("Authorization", "Bearer "+n.APIKey)
	}
	return req, nil
}

package admin

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"sync/atomic"
	"time"
)

// ErrUnavailable means that no node could be reached, or had a quorum.
var ErrUnavailable = errors.New("unavailable")

// Error is a node's refusal.
type Error struct {
	Status  int    `json:"-"`
	Message string `json:"message"`
	Detail  string `json:"detail"`
	Reason  string `json:"reason"`
	Outcome string `json:"outcome"`
}

func (e *Error) Error() string { return e.Message + e.Detail + e.Reason } // an answer has one of them

// Client calls the first of a cluster's nodes that can answer.
type Client struct {
	URLs      []string
	APIKey    string
	Transport http.RoundTripper
}

type answer interface {
	Health | Status | Removed | Transferred | Upgraded | TimeReset | Verification | Collection | Quota | Key | NewKey | Keys
}

// Ready fails unless a node is ready.
func (c Client) Ready(ctx context.Context) (Health, error) {
	return call[Health](ctx, c, http.MethodGet, "/health/ready", nil, 2*time.Second)
}

// Status returns the cluster as one node sees it.
func (c Client) Status(ctx context.Context) (Status, error) {
	return call[Status](ctx, c, http.MethodGet, "/v1/cluster", nil, 5*time.Second)
}

// Remove takes a node out of the membership, once the others have checked their chunks.
func (c Client) Remove(ctx context.Context, id string) (Removed, error) {
	return call[Removed](ctx, c, http.MethodDelete, "/v1/cluster/members/"+url.PathEscape(id), nil, 0)
}

// TransferLeader hands leadership to a voter, or with "" to any other.
func (c Client) TransferLeader(ctx context.Context, to string) (Transferred, error) {
	body, err := json.Marshal(struct {
		To string `json:"to,omitempty"`
	}{to})
	if err != nil {
		return Transferred{}, err
	}
	return call[Transferred](ctx, c, http.MethodPost, "/v1/cluster/transfer-leader", body, time.Minute)
}

// Upgrade raises the cluster's format to the newest that the node reads.
func (c Client) Upgrade(ctx context.Context) (Upgraded, error) {
	return call[Upgraded](ctx, c, http.MethodPost, "/v1/cluster/upgrade", nil, time.Minute)
}

// ResetTime sets the state's time back to the voters'.
func (c Client) ResetTime(ctx context.Context) (TimeReset, error) {
	return call[TimeReset](ctx, c, http.MethodPost, "/v1/cluster/reset-time", nil, 0)
}

// Verify compares the replicas, which takes as long as reading the state does,
// and the chunks if asked.
func (c Client) Verify(ctx context.Context, chunks bool) (Verification, error) {
	return call[Verification](ctx, c, http.MethodPost, "/v1/cluster/verify", fmt.Appendf(nil, `{"chunks":%t}`, chunks), 0)
}

// Collect collects garbage. Without a grace period, the node's own holds.
func (c Client) Collect(ctx context.Context, dryRun bool, graceSeconds *uint64) (Collection, error) {
	body := fmt.Appendf(nil, `{"dry_run":%t,"grace_seconds":%s}`, dryRun, numberOrNull(graceSeconds))
	return call[Collection](ctx, c, http.MethodPost, "/v1/cluster/gc", body, 0)
}

// Quota returns a site's quota.
func (c Client) Quota(ctx context.Context, site string) (Quota, error) {
	return call[Quota](ctx, c, http.MethodGet, quotaPath(site), nil, time.Minute)
}

// SetQuota limits a site's bytes, or with nil lifts the limit.
func (c Client) SetQuota(ctx context.Context, site string, limit *uint64) (Quota, error) {
	return call[Quota](ctx, c, http.MethodPut, quotaPath(site), fmt.Appendf(nil, `{"limitBytes":%s}`, numberOrNull(limit)), time.Minute)
}

func quotaPath(site string) string { return "/api/sites/" + url.PathEscape(site) + "/quota" }

func numberOrNull(n *uint64) string {
	if n == nil {
		return "null"
	}
	return fmt.Sprint(*n)
}

// Backup returns a backup and its size. A stale one needs no quorum.
func (c Client) Backup(ctx context.Context, stale bool) (io.ReadCloser, int64, error) {
	path := "/v1/cluster/backup"
	if stale {
		path += "?consistency=stale"
	}
	resp, err := c.send(ctx, http.MethodGet, path, nil, 0)
	if err != nil {
		return nil, 0, err
	}
	return resp.Body, resp.ContentLength, nil
}

func call[T answer](ctx context.Context, c Client, method, path string, body []byte, timeout time.Duration) (T, error) {
	var result T
	resp, err := c.send(ctx, method, path, body, timeout)
	if err != nil {
		return result, err
	}
	defer resp.Body.Close()
	if err := json.NewDecoder(resp.Body).Decode(&result); err != nil {
		return result, fmt.Errorf("%s did not answer like a Rookery node: %w", resp.Request.URL.Host, err)
	}
	return result, nil
}

// send asks each node once. It stops at a write that may have been applied,
// because these routes take no idempotency key.
func (c Client) send(ctx context.Context, method, path string, body []byte, timeout time.Duration) (*http.Response, error) {
	client := http.Client{Transport: c.Transport, Timeout: timeout}
	var last error
	for _, base := range c.URLs {
		var connected atomic.Bool
		trace := &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }}
		req, err := http.NewRequestWithContext(httptrace.WithClientTrace(ctx, trace), method, base+path, bytes.NewReader(body))
		if err != nil {
			return nil, err
		}
		if c.APIKey != "" {
			req.Header.Set("Authorization", "Bearer "+c.APIKey)
		}
		resp, err := client.Do(req)
		if errors.As(err, new(*tls.CertificateVerificationError)) {
			return nil, err
		} else if err != nil {
			if connected.Load() && method != http.MethodGet {
				last = fmt.Errorf("%w (it may have been applied)", err)
				break
			}
			if !errors.As(last, new(*Error)) { // a node's answer says more than that another is down
				last = err
			}
			continue
		}
		if resp.StatusCode < http.StatusMultipleChoices {
			return resp, nil
		}
		refusal := readRefusal(resp)
		if refusal.Status != http.StatusServiceUnavailable {
			return nil, refusal
		}
		last = refusal
		if refusal.Outcome == "unknown" {
			break
		}
	}
	return nil, fmt.Errorf("%w: %w", ErrUnavailable, last)
}

func readRefusal(resp *http.Response) *Error {
	defer resp.Body.Close()
	refusal := &Error{Status: resp.StatusCode}
	if json.NewDecoder(io.LimitReader(resp.Body, 1<<20)).Decode(refusal) != nil || refusal.Error() == "" {
		refusal.Message = resp.Request.URL.Host + " answered " + resp.Status
	}
	return refusal
}

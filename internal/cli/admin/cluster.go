package admin

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/rookery-store/rookery/internal/request/adminapi"
	"github.com/rookery-store/rookery/internal/request/failover"
)

// Ready fails unless a node is ready.
func (c Client) Ready(ctx context.Context) (adminapi.Health, error) {
	r := get("/health/ready")
	r.IdleTimeout = 2 * time.Second
	return fetch[adminapi.Health](ctx, c, r)
}

// Status returns the cluster as one node sees it.
func (c Client) Status(ctx context.Context) (adminapi.Status, error) {
	return fetch[adminapi.Status](ctx, c, get("/v1/cluster"))
}

// Remove takes a node out of the membership, once the others have checked their chunks.
// A repeat could remove a new node that has taken the id meanwhile.
func (c Client) Remove(ctx context.Context, id string) (adminapi.Removed, error) {
	r := change(http.MethodDelete, "/v1/cluster/members/"+url.PathEscape(id), failover.AtMostOnce, unlimited)
	return fetch[adminapi.Removed](ctx, c, r)
}

// TransferLeader hands leadership to a voter, or with "" to any other.
func (c Client) TransferLeader(ctx context.Context, to string) (adminapi.Transferred, error) {
	r := change(http.MethodPost, "/v1/cluster/transfer-leader", failover.Idempotent, time.Minute)
	if to == "" {
		r.Repeat = failover.AtMostOnce // a repeat could hand it back
	}
	return send[adminapi.Transferred](ctx, c, r, struct {
		To string `json:"to,omitempty"`
	}{to})
}

// Upgrade raises the cluster's format to the newest that the node reads.
func (c Client) Upgrade(ctx context.Context) (adminapi.Upgraded, error) {
	return fetch[adminapi.Upgraded](ctx, c, change(http.MethodPost, "/v1/cluster/upgrade", failover.Idempotent, time.Minute))
}

// ResetTime sets the state's time back to the voters'.
func (c Client) ResetTime(ctx context.Context) (adminapi.TimeReset, error) {
	return fetch[adminapi.TimeReset](ctx, c, change(http.MethodPost, "/v1/cluster/reset-time", failover.Idempotent, unlimited))
}

// Verify compares the replicas, which takes as long as reading the state does,
// and the chunks if asked.
func (c Client) Verify(ctx context.Context, chunks bool) (adminapi.Verification, error) {
	r := change(http.MethodPost, "/v1/cluster/verify", failover.ReadOnly, unlimited)
	return send[adminapi.Verification](ctx, c, r, struct {
		Chunks bool `json:"chunks"`
	}{chunks})
}

// Collect collects garbage. Without a grace period, the node's own holds.
func (c Client) Collect(ctx context.Context, dryRun bool, graceSeconds *uint64) (adminapi.Collection, error) {
	r := change(http.MethodPost, "/v1/cluster/gc", failover.Idempotent, unlimited)
	return send[adminapi.Collection](ctx, c, r, struct {
		DryRun       bool    `json:"dry_run"`
		GraceSeconds *uint64 `json:"grace_seconds"`
	}{dryRun, graceSeconds})
}

// Backup calls read with a backup and its size, at most once. A stale backup needs no quorum.
func (c Client) Backup(ctx context.Context, stale bool, read func(backup io.Reader, size int64) error) error {
	r := get("/v1/cluster/backup")
	if stale {
		r.Target += "?consistency=stale"
	}
	r.Wait = unlimited
	r.Quiet = unlimited
	r.Consume = func(body io.Reader, size int64) error {
		if err := read(body, size); err != nil {
			return failover.LocalError{Err: err}
		}
		return nil
	}
	_, err := c.nodes.Do(ctx, r, new(bytes.Buffer))
	return err
}

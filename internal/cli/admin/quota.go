package admin

import (
	"context"
	"net/http"
	"net/url"
	"time"

	"github.com/rookery-store/rookery/internal/request/adminapi"
	"github.com/rookery-store/rookery/internal/request/failover"
)

// Quota returns a site's quota.
func (c Client) Quota(ctx context.Context, site string) (adminapi.Quota, error) {
	return fetch[adminapi.Quota](ctx, c, get(quotaPath(site)))
}

// SetQuota limits a site's bytes, or with nil lifts the limit.
func (c Client) SetQuota(ctx context.Context, site string, limit *uint64) (adminapi.Quota, error) {
	r := change(http.MethodPut, quotaPath(site), failover.Idempotent, time.Minute)
	return send[adminapi.Quota](ctx, c, r, struct {
		LimitBytes *uint64 `json:"limitBytes"`
	}{limit})
}

func quotaPath(site string) string { return "/api/sites/" + url.PathEscape(site) + "/quota" }

package admin

import (
	"context"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/rookery-store/rookery/internal/request/adminapi"
	"github.com/rookery-store/rookery/internal/request/failover"
)

// CreateKey makes a key.
func (c Client) CreateKey(ctx context.Context, request adminapi.KeyRequest) (adminapi.NewKey, error) {
	return send[adminapi.NewKey](ctx, c, change(http.MethodPost, "/api/keys", failover.AtMostOnce, time.Minute), request)
}

// RotateKey gives a key a new value, for ttlDays or with 0 for as long as before.
func (c Client) RotateKey(ctx context.Context, id string, ttlDays int) (adminapi.NewKey, error) {
	r := change(http.MethodPost, "/api/keys/"+url.PathEscape(id)+"/rotate", failover.AtMostOnce, time.Minute)
	return send[adminapi.NewKey](ctx, c, r, adminapi.KeyRequest{TTLDays: ttlDays})
}

// Keys lists the keys.
func (c Client) Keys(ctx context.Context, includeRevoked bool) (adminapi.Keys, error) {
	return fetch[adminapi.Keys](ctx, c, get("/api/keys?includeRevoked="+strconv.FormatBool(includeRevoked)))
}

// RevokeKey ends a key.
func (c Client) RevokeKey(ctx context.Context, id string) (adminapi.Key, error) {
	r := change(http.MethodDelete, "/api/keys/"+url.PathEscape(id), failover.Idempotent, time.Minute)
	return fetch[adminapi.Key](ctx, c, r)
}

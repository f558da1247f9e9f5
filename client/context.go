package client

import (
	"context"
	"encoding/json"
	"iter"
	"net/http"
	"net/url"
	"time"

	"github.com/rookery-store/rookery/internal/request/failover"
)

// ContextConfig is what a context is created or updated with.
type ContextConfig struct {
	// TokenBudget is the most that a Window holds. It is required.
	TokenBudget int64 `json:"token_budget"`
	// TriggerRatio is the share of the budget above which the policy runs and the
	// window needs compaction; 0.7 by default.
	TriggerRatio float64 `json:"trigger_ratio,omitzero"`
	Policy       Policy  `json:"policy,omitzero"`
	// Metadata is a JSON object, or nil to keep what is there.
	Metadata json.RawMessage `json:"metadata,omitzero"`
	// TTLSeconds has the context purged that long after its last write. Zero
	// removes the limit.
	TTLSeconds int64 `json:"ttl_seconds,omitzero"`
}

// Context is a conversation's configuration and state.
type Context struct {
	ID string `json:"id"`
	ContextConfig
	// Status is "active" or "tombstoned".
	Status string `json:"status"`
	// Version counts the messages and compactions, and LastSeq only the messages.
	Version   int64     `json:"version"`
	LastSeq   int64     `json:"last_seq"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
}

// Window is what to send to the model. Its Version is the guard for a Compact.
type Window struct {
	Version         int64     `json:"version"`
	Messages        []Message `json:"messages"`
	UsedTokens      int64     `json:"used_tokens"`
	NeedsCompaction bool      `json:"needs_compaction"`
	// OmittedMessages counts those in the window that did not fit the budget.
	OmittedMessages int64     `json:"omitted_messages"`
	Segments        []Segment `json:"segments"`
}

// Segment is a range of the log that a Window stands for.
type Segment struct {
	// Type is "summary" or "live".
	Type    string `json:"type"`
	FromSeq int64  `json:"from_seq"`
	ToSeq   int64  `json:"to_seq"`
}

// WindowOptions qualifies a read of a window.
type WindowOptions struct {
	// BudgetTokens replaces the context's budget for this read.
	BudgetTokens int64
}

func contextPath(id string) string { return "/v1/contexts/" + url.PathEscape(id) }

// PutContext creates a context, or replaces its configuration.
func (c *Client) PutContext(ctx context.Context, id string, cfg ContextConfig) (Context, error) {
	return send[Context](ctx, c, request{
		Method: http.MethodPut,
		Target: contextPath(id),
		Repeat: failover.Idempotent,
	}, cfg)
}

// Context returns a context.
func (c *Client) Context(ctx context.Context, id string) (Context, error) {
	return fetch[Context](ctx, c, get(contextPath(id), nil))
}

// Contexts yields, in id order, the contexts whose id starts with prefix and
// that the key may read. An error ends the sequence.
func (c *Client) Contexts(ctx context.Context, prefix string) iter.Seq2[Context, error] {
	return pages[Context](ctx, c, "/v1/contexts", url.Values{"prefix": {prefix}})
}

// PatchMetadata merges a JSON object into a context's metadata; null removes a key.
func (c *Client) PatchMetadata(ctx context.Context, id string, patch json.RawMessage) (Context, error) {
	return send[Context](ctx, c, request{
		Method: http.MethodPatch,
		Target: contextPath(id) + "/metadata",
		Repeat: failover.Idempotent,
	}, struct {
		Metadata json.RawMessage `json:"metadata"`
	}{patch})
}

// DeleteContext tombstones a context: it can still be read, but not written.
func (c *Client) DeleteContext(ctx context.Context, id string) error {
	_, err := fetch[struct{}](ctx, c, request{
		Method: http.MethodDelete,
		Target: contextPath(id),
		Repeat: failover.Idempotent,
	})
	return err
}

// PurgeContext removes a context and its history, and frees its id. It fails
// with ErrNotFound if there is none, unless its own earlier attempt may be why.
func (c *Client) PurgeContext(ctx context.Context, id string) error {
	_, err := fetch[struct{}](ctx, c, request{
		Method:     http.MethodDelete,
		Target:     contextPath(id) + "?purge=true",
		Repeat:     failover.Idempotent,
		GoneIsDone: true,
	})
	return err
}

// Compact replaces a context's window, and returns its new version. The log stays.
// The messages that a Window omitted for its budget are replaced too.
func (c *Client) Compact(ctx context.Context, id string, replacement []Message, opts WriteOptions) (version int64, err error) {
	compacted, err := send[Appended](ctx, c, request{
		Method: http.MethodPost,
		Target: contextPath(id) + "/compact",
		Repeat: failover.Keyed,
		Key:    opts.IdempotencyKey,
	}, struct {
		Replacement []Message `json:"replacement"`
		IfVersion   *int64    `json:"if_version,omitzero"`
	}{replacement, opts.IfVersion})
	return compacted.Version, err
}

// Window returns the messages of a context that fit its budget.
func (c *Client) Window(ctx context.Context, id string, opts WindowOptions) (Window, error) {
	return fetch[Window](ctx, c, get(contextPath(id)+"/context", setNumber(url.Values{}, "budget_tokens", opts.BudgetTokens)))
}

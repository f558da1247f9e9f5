package client

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"time"

	"github.com/rookery-store/rookery/internal/request/failover"
)

// ContextConfig is what a context is created or updated with.
type ContextConfig struct {
	// MessageFormat is "parts", or one whose messages are Raw: "openai-chat", "openai-responses",
	// "anthropic", "gemini", "bedrock", "ai-sdk", "langchain" or "pydantic-ai". Empty keeps the
	// one that is there, and is "parts" for a new context.
	MessageFormat string `json:"message_format,omitzero"`
	// TokenBudget is the most that a Window holds. Zero keeps the one that is there, and is
	// 128,000 for a new context.
	TokenBudget int64 `json:"token_budget,omitzero"`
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
	// Version counts the appended messages, compactions and corrections, and LastSeq only the first.
	Version   int64     `json:"version"`
	LastSeq   int64     `json:"last_seq"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
	// SummaryError is set while the strategy "summarize" fails.
	SummaryError *SummaryError `json:"summary_error,omitzero"`
}

// SummaryError is the latest of some failures in a row to summarise a context.
type SummaryError struct {
	Message  string    `json:"message"`
	Failures int64     `json:"failures"`
	At       time.Time `json:"at"`
	RetryAt  time.Time `json:"retry_at"`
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
func (c *Client) PurgeContext(ctx context.Context, id string) error { return c.purge(ctx, id, "") }

// PurgeContextAt is PurgeContext that fails with ErrConflict unless the context is at a version.
func (c *Client) PurgeContextAt(ctx context.Context, id string, version int64) error {
	return c.purge(ctx, id, fmt.Sprint("&if_version=", version))
}

func (c *Client) purge(ctx context.Context, id, guard string) error {
	_, err := fetch[struct{}](ctx, c, request{
		Method:     http.MethodDelete,
		Target:     contextPath(id) + "?purge=true" + guard,
		Repeat:     failover.Idempotent,
		GoneIsDone: true,
	})
	return err
}

// Compact replaces a context's window, and returns its new version. The log stays.
// The messages that a Window omitted for its budget are replaced too.
func (c *Client) Compact(ctx context.Context, id string, replacement []Message, opts WriteOptions) (version int64, err error) {
	compacted, err := send[Appended](ctx, c, keyed(http.MethodPost, contextPath(id)+"/compact", opts), struct {
		Replacement []Message `json:"replacement"`
		TokenCounts []*int64  `json:"token_counts,omitzero"`
		IfVersion   *int64    `json:"if_version,omitzero"`
	}{replacement, tokenCounts(replacement...), opts.IfVersion})
	return compacted.Version, err
}

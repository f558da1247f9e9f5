package client

import (
	"context"
	"fmt"
	"net/http"

	"github.com/rookery-store/rookery/internal/request/failover"
)

// Corrected is the result of Rewind, ReplaceMessage or RemoveMessage.
type Corrected struct {
	Version int64 `json:"version"`
	// CoveredBySummary says that a summary stands for the message, and may repeat its old text.
	CoveredBySummary bool `json:"covered_by_summary,omitzero"`
	// SummaryDiscarded says that a Rewind went back past the end of a summary.
	SummaryDiscarded bool `json:"summary_discarded,omitzero"`
}

// Summary is messages that stand for the start of a conversation.
type Summary struct {
	Messages []Message
	// ThroughSeq is the last message that they stand for, and BasedOnVersion the version
	// of the Window that was summarised.
	ThroughSeq, BasedOnVersion int64
}

func keyed(method, target string, opts WriteOptions) request {
	return request{Method: method, Target: target, Repeat: failover.Keyed, Key: opts.IdempotencyKey}
}

// Rewind takes back the messages after toSeq, from the log and the window. Their seqs are not used again.
func (c *Client) Rewind(ctx context.Context, id string, toSeq int64, opts WriteOptions) (Corrected, error) {
	return send[Corrected](ctx, c, keyed(http.MethodPost, contextPath(id)+"/rewind", opts), struct {
		ToSeq     int64  `json:"to_seq"`
		IfVersion *int64 `json:"if_version,omitzero"`
	}{toSeq, opts.IfVersion})
}

// ReplaceMessage puts a message in the place of another, whose text is then erased.
func (c *Client) ReplaceMessage(ctx context.Context, id string, seq int64, message Message, opts WriteOptions) (Corrected, error) {
	return send[Corrected](ctx, c, keyed(http.MethodPut, fmt.Sprint(contextPath(id), "/messages/", seq), opts), newOneMessage(message, opts))
}

// RemoveMessage removes a message, whose text is then erased.
func (c *Client) RemoveMessage(ctx context.Context, id string, seq int64, opts WriteOptions) (Corrected, error) {
	target := fmt.Sprint(contextPath(id), "/messages/", seq)
	if opts.IfVersion != nil {
		target += fmt.Sprint("?if_version=", *opts.IfVersion)
	}
	return fetch[Corrected](ctx, c, keyed(http.MethodDelete, target, opts))
}

// Summarize puts a summary in the place of the window's messages up to a seq, apart from the
// head, and returns the new version. Appends since BasedOnVersion stay. It fails with
// ErrConflict after another compaction, or a correction of what it covers.
func (c *Client) Summarize(ctx context.Context, id string, summary Summary, opts WriteOptions) (version int64, err error) {
	compacted, err := send[Corrected](ctx, c, keyed(http.MethodPost, contextPath(id)+"/compact", opts), struct {
		Summary        []Message `json:"summary"`
		TokenCounts    []*int64  `json:"token_counts,omitzero"`
		ThroughSeq     int64     `json:"through_seq"`
		BasedOnVersion int64     `json:"based_on_version"`
		IfVersion      *int64    `json:"if_version,omitzero"`
	}{summary.Messages, tokenCounts(summary.Messages...), summary.ThroughSeq, summary.BasedOnVersion, opts.IfVersion})
	return compacted.Version, err
}

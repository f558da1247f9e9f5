package client

import (
	"context"
	stdjson "encoding/json"
	"net/url"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Window is what to send to the model. Its Version is the guard for a Compact.
type Window struct {
	Version         int64     `json:"version"`
	Messages        []Message `json:"messages"`
	UsedTokens      int64     `json:"used_tokens"`
	NeedsCompaction bool      `json:"needs_compaction"`
	// OmittedMessages counts those in the window that did not fit the budget.
	OmittedMessages int64     `json:"omitted_messages"`
	Segments        []Segment `json:"segments"`
	// OverBudget says that even the least which the window must have is above the budget.
	OverBudget bool `json:"over_budget"`
	// OpenCalls has the ids of the tool calls that await a result.
	OpenCalls []string `json:"open_calls,omitzero"`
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

// Window returns the messages of a context that fit its budget.
func (c *Client) Window(ctx context.Context, id string, opts WindowOptions) (Window, error) {
	return fetch[Window](ctx, c, get(contextPath(id)+"/context", setNumber(url.Values{}, "budget_tokens", opts.BudgetTokens)))
}

// windowFields is a Window without its methods.
type windowFields Window

// UnmarshalJSON reads a window, or any answer with messages, as the API has it.
func (w *Window) UnmarshalJSON(text []byte) error {
	var answer struct {
		windowFields
		Messages []stdjson.RawMessage `json:"messages"`
		Entries  []*entry             `json:"entries"`
	}
	if err := json.Unmarshal(text, &answer); err != nil {
		return err
	}
	*w = Window(answer.windowFields)
	w.Messages = make([]Message, len(answer.Messages))
	for i, text := range answer.Messages {
		var beside *entry
		if i < len(answer.Entries) {
			beside = answer.Entries[i]
		}
		var err error
		w.Messages[i], err = beside.join(text)
		if err != nil {
			return err
		}
	}
	return nil
}

// MarshalJSON writes the window as the API has it.
func (w Window) MarshalJSON() ([]byte, error) {
	var entries []entry
	for _, m := range w.Messages {
		if m.Raw != nil {
			entries = append(entries, entry{m.Seq, m.TokenCount, m.InsertedAt})
		}
	}
	return json.Marshal(struct {
		windowFields
		Entries []entry `json:"entries,omitzero"`
	}{windowFields(w), entries}, jsontext.PreserveRawStrings(true))
}

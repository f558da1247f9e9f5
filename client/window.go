package client

import (
	"context"
	stdjson "encoding/json"
	"net/http"
	"net/url"
	"slices"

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

// Window returns the messages of a context that fit its budget. The Client keeps the windows
// that it read last, up to 64 MiB, and is sent only what has changed.
func (c *Client) Window(ctx context.Context, id string, opts WindowOptions) (Window, error) {
	held := c.windows.get(id)
	r := get(contextPath(id)+"/context", setNumber(url.Values{}, "budget_tokens", opts.BudgetTokens))
	r.Header = http.Header{heldHeader: {held.windowID}}
	answer, err := fetch[windowAnswer](ctx, c, r)
	if err != nil {
		return Window{}, err
	}
	return c.windows.complete(held, answer, slices.Clone)
}

// Turn is AppendBatch and then Window, in one request. An error that comes with an Appended
// whose Seq is set is that of the read.
//
// The bytes of the messages' JSON are those that the Client keeps, which spares a copy of the
// whole window. Put other values in their place if you like, but do not overwrite them.
func (c *Client) Turn(ctx context.Context, id string, messages []Message, opts WriteOptions) (Appended, Window, error) {
	body, err := encode(manyMessages{messages, tokenCounts(messages...), opts.IfVersion})
	if err != nil {
		return Appended{}, Window{}, err
	}
	held := c.windows.get(id)
	answer, err := c.sendAppend(ctx, appendCall{id: id, key: opts.IdempotencyKey, held: held.windowID, body: body})
	var w Window
	switch {
	case err != nil:
	case answer.Window == nil:
		w, err = c.Window(ctx, id, WindowOptions{})
	default:
		w, err = c.windows.complete(held, *answer.Window, slices.Clip)
	}
	return answer.Appended, w, err
}

const (
	heldHeader = "Held-Window"
	noWindow   = "none"
)

// windowFields is a Window without its methods.
type windowFields Window

// windowAnswer is a window, or any answer with messages, as the API has it.
type windowAnswer struct {
	windowFields
	Messages []stdjson.RawMessage `json:"messages"`
	Entries  []*entry             `json:"entries"`
	WindowID string               `json:"window_id"`
	Held     [][2]int             `json:"held"`
}

func (a *windowAnswer) window() (w Window, err error) {
	w = Window(a.windowFields)
	w.Messages = make([]Message, len(a.Messages))
	for i, text := range a.Messages {
		var beside *entry
		if i < len(a.Entries) {
			beside = a.Entries[i]
		}
		w.Messages[i], err = beside.join(text)
		if err != nil {
			return w, err
		}
	}
	return w, nil
}

// UnmarshalJSON reads a window, or any answer with messages, as the API has it.
func (w *Window) UnmarshalJSON(text []byte) (err error) {
	var answer windowAnswer
	if err := json.Unmarshal(text, &answer); err != nil {
		return err
	}
	*w, err = answer.window()
	return err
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

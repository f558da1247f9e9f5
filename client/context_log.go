package client

import (
	"context"
	"iter"
	"net/url"
)

// WriteOptions qualifies an append, a compaction or a correction.
type WriteOptions struct {
	// IfVersion makes the write fail with ErrConflict unless the context is at this version.
	IfVersion *int64
	// IdempotencyKey makes a repeat of the call harmless for 24 hours, also from
	// another process. Without it, only the client's own retries are.
	IdempotencyKey string
}

// Appended is the result of Append or AppendBatch.
type Appended struct {
	// FirstSeq is set by AppendBatch, whose Seq is that of the last message.
	FirstSeq int64 `json:"first_seq,omitzero"`
	Seq      int64 `json:"seq"`
	Version  int64 `json:"version"`
	// TokenEstimate is the tokens of what was appended, as given or as counted.
	TokenEstimate int64 `json:"token_estimate"`
}

// TailOptions selects messages from the end of a log.
type TailOptions struct {
	// Limit is 100 by default, and 1,000 at most. Offset leaves out the newest.
	Limit, Offset int64
	// BeforeSeq leaves out that message and all later ones. Unlike Offset, it
	// gives pages that do not shift under new appends.
	BeforeSeq int64
}

// oneMessage is the body of a write that takes one.
type oneMessage struct {
	Message     Message  `json:"message"`
	TokenCounts []*int64 `json:"token_counts,omitzero"`
	IfVersion   *int64   `json:"if_version,omitzero"`
}

func newOneMessage(message Message, opts WriteOptions) oneMessage {
	return oneMessage{message, tokenCounts(message), opts.IfVersion}
}

// Append adds a message to a context. Calls that overlap share requests.
func (c *Client) Append(ctx context.Context, id string, message Message, opts WriteOptions) (Appended, error) {
	body, err := encode(newOneMessage(message, opts))
	if err != nil {
		return Appended{}, err
	}
	answer, err := c.sendAppend(ctx, appendCall{id: id, key: opts.IdempotencyKey, body: body})
	return answer.Appended, err
}

type manyMessages struct {
	Messages    []Message `json:"messages"`
	TokenCounts []*int64  `json:"token_counts,omitzero"`
	IfVersion   *int64    `json:"if_version,omitzero"`
}

// AppendBatch adds 1 to 1,000 messages to a context: all of them, with nothing
// in between, or none.
func (c *Client) AppendBatch(ctx context.Context, id string, messages []Message, opts WriteOptions) (Appended, error) {
	body, err := encode(manyMessages{messages, tokenCounts(messages...), opts.IfVersion})
	if err != nil {
		return Appended{}, err
	}
	answer, err := c.sendAppend(ctx, appendCall{id: id, key: opts.IdempotencyKey, body: body})
	return answer.Appended, err
}

// Tail returns messages from the end of a context's log, oldest first.
func (c *Client) Tail(ctx context.Context, id string, opts TailOptions) ([]Message, error) {
	query := setNumber(setNumber(url.Values{}, "limit", opts.Limit), "offset", opts.Offset)
	setNumber(query, "before_seq", opts.BeforeSeq)
	tail, err := fetch[Window](ctx, c, get(contextPath(id)+"/tail", query))
	return tail.Messages, err
}

// Messages yields the messages of a context's log that follow afterSeq, oldest
// first, fetching each page when it is reached. An error ends the sequence.
func (c *Client) Messages(ctx context.Context, id string, afterSeq int64) iter.Seq2[Message, error] {
	const pageSize = 200
	return func(yield func(Message, error) bool) {
		for after, more := afterSeq, true; more; {
			query := setNumber(setNumber(url.Values{}, "limit", pageSize), "after_seq", after)
			p, err := fetch[Window](ctx, c, get(contextPath(id)+"/messages", query))
			if err != nil {
				yield(Message{}, err)
				return
			}
			for _, m := range p.Messages {
				after = m.Seq
				if !yield(m, nil) {
					return
				}
			}
			more = len(p.Messages) == pageSize
		}
	}
}

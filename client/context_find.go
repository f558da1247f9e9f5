package client

import (
	"context"
	"errors"
	"iter"
	"net/url"
)

// Filter selects contexts. The zero Filter selects all that the key may read.
type Filter struct {
	Prefix string
	// Metadata has top-level fields, each with the text of the string, number or boolean that it must hold.
	Metadata map[string]string
}

// FindOptions qualifies a FindContexts.
type FindOptions struct {
	Filter
	// Recent puts the context that was written last first, where the order is otherwise by id.
	Recent bool
}

// SearchOptions qualifies a Search.
type SearchOptions struct {
	Filter
	// Context narrows the search to one id.
	Context string
}

// Match is a message that a Search has found.
type Match struct {
	ContextID string `json:"context_id"`
	Seq       int64  `json:"seq"`
	Snippet   string `json:"snippet"`
}

func (f Filter) query() url.Values {
	query := url.Values{"prefix": {f.Prefix}}
	for field, value := range f.Metadata {
		query.Set("metadata."+field, value)
	}
	return query
}

// FindContexts yields the contexts that a filter selects. An error ends the sequence.
func (c *Client) FindContexts(ctx context.Context, opts FindOptions) iter.Seq2[Context, error] {
	query := opts.query()
	if opts.Recent {
		query.Set("order", "recent")
	}
	return func(yield func(Context, error) bool) {
		for found, err := range pages[Context](ctx, c, "/v1/contexts", query) {
			// Such a node ignores the filter, and would list every user's contexts.
			if err == nil && found.MessageFormat == "" && len(query) > 1 {
				yield(Context{}, errors.New("a node of the first release answered, which can neither filter nor order contexts"))
				return
			}
			if !yield(found, err) {
				return
			}
		}
	}
}

// Search yields the messages that have all the words, whatever their case, in order of
// context and seq. An error ends the sequence.
func (c *Client) Search(ctx context.Context, words string, opts SearchOptions) iter.Seq2[Match, error] {
	query := opts.query()
	query.Set("q", words)
	if opts.Context != "" {
		query.Set("context", opts.Context)
	}
	return pages[Match](ctx, c, "/v1/search", query)
}

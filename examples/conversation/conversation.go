package main

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/rookery-store/rookery/client"
)

// wholeWindow is the largest budget that a read takes, so it omits nothing.
var wholeWindow = client.WindowOptions{BudgetTokens: 1 << 40}

// summariser is where an application calls its model. An earlier summary is the
// first of the messages.
type summariser func(ctx context.Context, messages []client.Message) (string, error)

// conversation is a context with the strategy "manual".
type conversation struct {
	client    *client.Client
	id        string
	summarise summariser
}

// add appends messages as one, and returns what to send to the model next.
func (c conversation) add(ctx context.Context, messages ...client.Message) (client.Window, error) {
	if _, err := c.client.AppendBatch(ctx, c.id, messages, client.WriteOptions{}); err != nil {
		return client.Window{}, fmt.Errorf("append: %w", err)
	}
	window, err := c.client.Window(ctx, c.id, client.WindowOptions{})
	if err != nil || !window.NeedsCompaction {
		return window, err
	}
	if err := c.compact(ctx); err != nil {
		return window, fmt.Errorf("compact: %w", err)
	}
	return c.client.Window(ctx, c.id, client.WindowOptions{})
}

// compact replaces the older messages of the window by a summary.
func (c conversation) compact(ctx context.Context) error {
	// A compaction also replaces the messages that an ordinary read omits.
	window, err := c.client.Window(ctx, c.id, wholeWindow)
	if err != nil {
		return err
	}
	from, to := older(window.Messages)
	if from == to {
		return nil
	}
	text, err := c.summarise(ctx, window.Messages[from:to])
	if err != nil {
		return err
	}

	for covered := window.Messages[:to]; ; {
		replacement := slices.Concat(covered[:from], []client.Message{summary(text)}, window.Messages[to:])
		_, err := c.client.Compact(ctx, c.id, replacement, client.WriteOptions{IfVersion: &window.Version})
		if refusal, ok := errors.AsType[*client.Error](err); !ok || refusal.Code != "conflict" {
			return err
		}
		// Somebody wrote meanwhile. What they appended follows the summary next time.
		window, err = c.client.Window(ctx, c.id, wholeWindow)
		if err != nil {
			return err
		}
		if len(window.Messages) < to || !reflect.DeepEqual(window.Messages[:to], covered) {
			return nil // they compacted, and their summary stands
		}
	}
}

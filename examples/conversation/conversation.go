package main

import (
	"context"
	"errors"
	"fmt"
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

// compact puts a summary in the place of the finished turns.
func (c conversation) compact(ctx context.Context) error {
	// A summary also stands for the messages that an ordinary read omits.
	window, err := c.client.Window(ctx, c.id, wholeWindow)
	older := finishedTurns(window.Messages)
	if err != nil || len(older) == 0 || older[len(older)-1].Seq == 0 {
		return err
	}
	text, err := c.summarise(ctx, older)
	if err != nil {
		return err
	}
	_, err = c.client.Summarize(ctx, c.id, client.Summary{
		Messages:       []client.Message{client.TextMessage("user", text)},
		ThroughSeq:     older[len(older)-1].Seq,
		BasedOnVersion: window.Version,
	}, client.WriteOptions{})
	if refusal, ok := errors.AsType[*client.Error](err); ok && refusal.Code == "conflict" {
		return nil // somebody else has compacted or corrected those messages
	}
	return err
}

// finishedTurns returns the messages between the system prompt and the user's last question.
// Tool results have the role "tool" here, so that cut is never inside an exchange.
func finishedTurns(messages []client.Message) []client.Message {
	for len(messages) > 0 && messages[0].Role == "system" {
		messages = messages[1:]
	}
	for i, m := range slices.Backward(messages) {
		if m.Role == "user" {
			return messages[:i]
		}
	}
	return nil
}

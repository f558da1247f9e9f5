package main

import (
	"bytes"
	"fmt"
	"os"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
)

// follow prints the newest messages and then each new one, until it is
// interrupted or the context is deleted.
func (r *remote) follow(id string, limit int64) error {
	// One read gives the seq where the tail ends and the version where the stream begins.
	start, err := r.client.Context(r.ctx, id)
	var tail []client.Message
	if err == nil && limit > 0 {
		tail, err = r.client.Tail(r.ctx, id, client.TailOptions{Limit: limit, BeforeSeq: start.LastSeq + 1})
	}
	if err == nil {
		err = r.printFollowed(tail...)
	}
	if err != nil {
		return err
	}
	for event, err := range r.client.Follow(r.ctx, id, client.FollowOptions{Cursor: &start.Version}) {
		switch {
		case r.ctx.Err() != nil:
			return nil
		case event.Type == "message":
			err = r.printFollowed(event.Message)
		case event.Type == "message_replaced":
			fmt.Fprintf(os.Stderr, "#%d was replaced.\n", event.Seq)
		case event.Type == "message_removed":
			fmt.Fprintf(os.Stderr, "#%d was removed.\n", event.Seq)
		case event.Type == "rewind":
			fmt.Fprintf(os.Stderr, "The messages after #%d were taken back.\n", event.ToSeq)
		case event.Purged:
			fmt.Fprintln(os.Stderr, terminal.Line(id), "is purged.")
		case event.Type == "tombstoned":
			fmt.Fprintln(os.Stderr, terminal.Line(id), "is tombstoned.")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *remote) printFollowed(messages ...client.Message) error {
	var text bytes.Buffer
	if r.json {
		for _, m := range messages {
			line, err := m.MarshalJSON()
			if m.Raw != nil {
				line, err = json.Marshal(struct {
					entry
					Message client.Message `json:"message"`
				}{entry{m.Seq, m.TokenCount, m.InsertedAt}, m}, jsontext.PreserveRawStrings(true))
			}
			if err != nil {
				return err
			}
			text.Write(append(terminal.JSON(line), '\n'))
		}
	} else {
		printMessages(&text, messages)
	}
	_, err := text.WriteTo(r.out)
	return err
}

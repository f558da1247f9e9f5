package main

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/rookery-store/rookery/client"
)

// goSession calls through the Go client, of which the sessions of a node share one.
type goSession struct {
	*rookerySession
	shared *client.Client
	isChat bool
}

// next costs the load generator no parsing.
func (s *goSession) next() client.Message {
	m := s.client.corpus.nextBytes()
	part := m[len(`{"role":"user","parts":[`) : messageBytes-len(`]`+countMember+`}`)]
	if s.isChat {
		return client.Message{Raw: slices.Concat([]byte(`{"role":"user","content":[`), part, []byte("]}")), TokenCount: new(int64(230))}
	}
	return client.Message{Role: "user", Parts: []json.RawMessage{part}, TokenCount: new(int64(230))}
}

func (s *goSession) write(ctx context.Context, messages int) (err error) {
	s.acknowledged += int64(messages) // an error ends the run
	if messages == 1 {
		_, err = s.shared.Append(ctx, s.name, s.next(), client.WriteOptions{})
		return err
	}
	batch := make([]client.Message, messages)
	for i := range batch {
		batch[i] = s.next()
	}
	_, err = s.shared.AppendBatch(ctx, s.name, batch, client.WriteOptions{})
	return err
}

func (s *goSession) turn(ctx context.Context, window int) error {
	s.acknowledged++
	_, w, err := s.shared.Turn(ctx, s.name, []client.Message{s.next()}, client.WriteOptions{})
	if err == nil && (len(w.Messages) != window || w.Messages[window-1].Seq != s.acknowledged) {
		return fmt.Errorf("%s has a window of %d messages, not of the newest %d", s.name, len(w.Messages), window)
	}
	return err
}

package api

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/input"
	"github.com/rookery-store/rookery/internal/message"
)

type appendedBody struct {
	Seq           uint64 `json:"seq"`
	Version       uint64 `json:"version"`
	TokenEstimate uint64 `json:"token_estimate"`
}

type compactedBody struct {
	Version uint64 `json:"version"`
}

func parseIfVersion(doc *input.Document) *uint64 {
	if guard := doc.Get(ifVersion); guard.Set() {
		return new(guard.Uint(0, maxSafeInteger))
	}
	return nil
}

// maxSafeInteger is the largest integer that every JSON reader keeps exact.
const maxSafeInteger = 1<<53 - 1

func parseMessage(f input.Field) fsm.NewMessage {
	body, traits := message.Parse(f)
	return fsm.NewMessage{Body: body, Traits: traits}
}

func (c *call) appendMessage() error {
	id, doc, err := c.contextWrite(messageBody)
	if err != nil {
		return err
	}
	if !doc.Get("message").Set() {
		doc.Get("message").Want(`an object such as {"role":"user","parts":[{"type":"text","text":"..."}]}`)
	}
	cmd := fsm.Append{ID: id, IfVersion: parseIfVersion(doc), Messages: []fsm.NewMessage{parseMessage(doc.Get("message"))}}
	once, err := c.idempotency(doc)
	if err := cmp.Or(err, doc.Err()); err != nil {
		return err
	}
	appended, err := write(c, cmd, once)
	if err != nil {
		return err
	}
	c.count(c.metrics.appends, 1)
	c.count(c.metrics.tokens, appended.Tokens)
	return reply(c, http.StatusCreated, appendedBody{appended.Seq, appended.Version, appended.Tokens})
}

// maxReplacement bounds memory: a tiny message takes far more there than in a body.
const maxReplacement = 100_000

func (c *call) compact() error {
	id, doc, err := c.contextWrite(messageBody)
	if err != nil {
		return err
	}
	cmd := fsm.Compact{ID: id, IfVersion: parseIfVersion(doc)}
	for element := range doc.Get("replacement").Elements() {
		if cmd.Replacement = append(cmd.Replacement, parseMessage(element)); len(cmd.Replacement) > maxReplacement {
			doc.Get("replacement").Refuse(fmt.Sprintf("must have at most %d messages", maxReplacement))
		}
	}
	once, err := c.idempotency(doc)
	if err := cmp.Or(err, doc.Err()); err != nil {
		return err
	}
	compacted, err := write(c, cmd, once)
	if err != nil {
		return err
	}
	c.count(c.metrics.compactions, 1)
	return reply(c, http.StatusOK, compactedBody{compacted.Version})
}

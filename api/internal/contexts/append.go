package contexts

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
)

const maxMessages = 1000

// writer serves the routes that change a context's log or window, and counts what they do.
type writer struct {
	appends, tokens, compactions prometheus.Counter
	conversions                  conversions
	formats                      formatCache
}

func newWriter(registry *prometheus.Registry) *writer {
	return &writer{
		appends:     call.NewCounter(registry, "rookery_appends_total", "Messages appended through this node."),
		tokens:      call.NewCounter(registry, "rookery_appended_tokens_total", "Tokens in the messages appended through this node."),
		compactions: call.NewCounter(registry, "rookery_compactions_total", "Windows compacted through this node."),
	}
}

type appendedBody struct {
	FirstSeq      uint64 `json:"first_seq,omitzero"`
	Seq           uint64 `json:"seq"`
	Version       uint64 `json:"version"`
	TokenEstimate uint64 `json:"token_estimate"`
}

func parseIfVersion(doc *input.Document) *uint64 {
	if guard := doc.Get(ifVersion); guard.IsSet() {
		return new(guard.Uint(0, call.MaxSafeInteger))
	}
	return nil
}

func messagesToAppend(doc *input.Document) []input.Field {
	one, many := doc.Get("message"), doc.Get("messages")
	switch {
	case one.IsSet() && many.IsSet():
		many.Refuse("cannot be sent together with message")
	case many.IsSet():
		fields := listOf(many, maxMessages)
		if len(fields) == 0 {
			many.Refuse("must have at least one message")
		}
		return fields
	case !one.IsSet():
		one.Want(`an object such as {"role":"user","parts":[{"type":"text","text":"..."}]}`)
	}
	return []input.Field{one}
}

func (w *writer) appendMessage(c *call.Call) error {
	budget, err := parseTurn(c)
	if err != nil {
		return err
	}
	id, doc, err := contextWrite(c, call.MessageBody)
	if err != nil {
		return err
	}
	idempotency, err := c.Idempotency(id, doc.Raw)
	if err != nil {
		return err
	}
	body, err := w.append(c, id, doc, idempotency)
	switch {
	case err != nil:
		return err
	case c.ReadsAfterWrite:
		return replyTurn(c, id, budget, body)
	}
	return call.Reply(c, http.StatusCreated, body)
}

// parseTurn notes whether the answer is to have the window, and returns the budget for that.
func parseTurn(c *call.Call) (budget uint64, err error) {
	c.ReadsAfterWrite, err = c.QueryBool("window", false)
	switch {
	case err != nil || !c.ReadsAfterWrite:
		return 0, err
	case !c.May(access.OnContext(c.PathValue("id"), access.Read)):
		return 0, call.Lacks(access.OnContext(c.PathValue("id"), access.Read))
	case c.Query.Has("consistency"):
		return 0, call.BadQuery("consistency", "does not apply to a write, whose window is always current")
	}
	return queryBudget(c)
}

func (w *writer) append(c *call.Call, id string, doc *input.Document, idempotency *fsm.Idempotency) (appendedBody, error) {
	cmd := fsm.Append{ID: id, IfVersion: parseIfVersion(doc)}
	var appended fsm.Appended
	err := w.writeMessages(c, id, doc, messagesToAppend, func(format string, messages []fsm.NewMessage) (err error) {
		cmd.Format, cmd.Messages = format, messages
		appended, err = call.Write(c, cmd, idempotency)
		return err
	})
	if err != nil {
		return appendedBody{}, err
	}
	return w.finishAppend(c, doc, &cmd, appended), nil
}

func (w *writer) finishAppend(c *call.Call, doc *input.Document, cmd *fsm.Append, appended fsm.Appended) appendedBody {
	finishCut(c, cmd.ID, appended.Cutting)
	count := uint64(len(cmd.Messages))
	c.Count(w.appends, count)
	c.Count(w.tokens, appended.Tokens)
	body := appendedBody{Seq: appended.Seq, Version: appended.Version, TokenEstimate: appended.Tokens}
	if doc.Get("messages").IsSet() {
		body.FirstSeq = appended.Seq - count + 1
	}
	return body
}

// finishCut has the policy drop what was too much for the write's own log entry. If this
// fails, the write has still succeeded, and the next append goes on with the cut.
func finishCut(c *call.Call, id string, cutting bool) {
	for cutting {
		after, _, err := cluster.Submit(c.Req.Context(), c.Node, fsm.ContinueCut{ID: id}, nil)
		c.CaughtUp = false
		cutting = err == nil && after.Window.Cutting
	}
}

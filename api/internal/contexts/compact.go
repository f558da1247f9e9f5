package contexts

import (
	"net/http"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
)

// maxReplacement bounds memory: a tiny message takes far more there than in a body.
const maxReplacement = 100_000

type compactedBody struct {
	Version uint64 `json:"version"`
}

func (w *writer) compact(c *call.Call) error {
	id, doc, err := contextWrite(c, call.MessageBody)
	if err != nil {
		return err
	}
	idempotency, err := c.Idempotency(id, doc.Raw)
	if err != nil {
		return err
	}
	compact := w.replaceWindow
	if doc.Get("summary").IsSet() && !doc.Get("replacement").IsSet() {
		compact = w.summarize
	}
	compacted, err := compact(c, id, doc, idempotency)
	if err != nil {
		return err
	}
	c.Count(w.compactions, 1)
	return call.Reply(c, http.StatusOK, compactedBody{compacted.Version})
}

func (w *writer) replaceWindow(c *call.Call, id string, doc *input.Document, idempotency *fsm.Idempotency) (compacted fsm.Compacted, err error) {
	for _, name := range [...]string{"through_seq", "based_on_version", "summary"} {
		// A summary that is no list may be the client's own note.
		if field := doc.Get(name); field.IsSet() && (name != "summary" || field.Raw.IsArray()) {
			field.Refuse("would be ignored, and the whole window replaced; send summary, through_seq and based_on_version without replacement")
		}
	}
	guard := parseIfVersion(doc)
	replacement := func(doc *input.Document) []input.Field { return listOf(doc.Get("replacement"), maxReplacement) }
	err = w.writeMessages(c, id, doc, replacement, func(format string, messages []fsm.NewMessage) (err error) {
		compacted, err = call.Write(c, fsm.Compact{ID: id, Replacement: messages, IfVersion: guard, Format: format}, idempotency)
		return err
	})
	return compacted, err
}

func (w *writer) summarize(c *call.Call, id string, doc *input.Document, idempotency *fsm.Idempotency) (compacted fsm.Compacted, err error) {
	cmd := fsm.Summarize{
		ID:        id,
		Through:   doc.Get("through_seq").Uint(0, call.MaxSafeInteger),
		BasedOn:   doc.Get("based_on_version").Uint(0, call.MaxSafeInteger),
		IfVersion: parseIfVersion(doc),
	}
	summary := func(doc *input.Document) []input.Field {
		fields := listOf(doc.Get("summary"), maxMessages)
		if len(fields) == 0 {
			doc.Get("summary").Refuse("must have at least one message")
		}
		return fields
	}
	err = w.writeMessages(c, id, doc, summary, func(format string, messages []fsm.NewMessage) error {
		if err := c.Node.Barrier(c.Req.Context()); err != nil {
			return err
		}
		err := c.ReadLocal(func(view *fsm.View) error {
			stored, err := view.ContextRecord(id)
			if err == nil {
				cmd.SplitsExchange, err = view.SplitsExchange(stored, cmd.Through)
			}
			if stored.Format == "" { // then that has found nothing, and must be asked again
				format = ""
			}
			return err
		})
		if err != nil {
			return err
		}
		cmd.Format = format
		cmd.Summary = messages
		compacted, err = call.Write(c, cmd, idempotency)
		return err
	})
	return compacted, err
}

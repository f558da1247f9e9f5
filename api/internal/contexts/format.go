package contexts

import (
	"errors"
	"fmt"
	"hash/maphash"
	"strings"
	"sync/atomic"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

const (
	// outlinesFormat is the first data format that has outlines, and all that needs them.
	outlinesFormat = 2
	// maxRequestParts bounds the memory for the outlines of one request.
	maxRequestParts = 250_000
)

// parser prepares messages for a context that has an fsm.Context.Format.
type parser struct {
	format string
	// isUpgraded says that the cluster has outlinesFormat.
	isUpgraded bool
	parts      int
}

func newParser(c *call.Call, format string) *parser {
	return &parser{format: format, isUpgraded: c.Node.State().Format() >= outlinesFormat}
}

// message parses one message. count may be nil.
func (p *parser) message(f input.Field, count *uint64) fsm.NewMessage {
	if p.format == "" {
		body, traits := message.Parse(f, count)
		traits.Reasoning = traits.Reasoning && p.isUpgraded
		return fsm.NewMessage{Body: body, Traits: traits}
	}
	body, outline := message.Lookup(p.format).Outline(f, count)
	return fsm.NewMessage{Body: body, Outline: &outline}
}

// messages parses the messages of a request, with its token_counts.
func (p *parser) messages(doc *input.Document, fields []input.Field) []fsm.NewMessage {
	counts := message.TokenCounts(doc, len(fields))
	messages := make([]fsm.NewMessage, len(fields))
	for i, f := range fields {
		messages[i] = p.message(f, counts[i])
		if outline := messages[i].Outline; outline != nil {
			p.parts += len(outline.Parts)
		}
		if p.parts > maxRequestParts {
			f.Refuse(fmt.Sprintf("takes the request past %d parts; send fewer messages at a time", maxRequestParts))
		}
	}
	return messages
}

func listOf(list input.Field, most int) (fields []input.Field) {
	for element := range list.Elements() {
		fields = append(fields, element)
		if len(fields) > most {
			list.Refuse(fmt.Sprintf("must have at most %d messages", most))
		}
	}
	return fields
}

// writeMessages parses the messages that pick finds in a request, and has write submit them.
// The format is the one on this replica, so that a write takes no read barrier. If the state
// machine or the parser finds fault with that, it is looked up again after one.
func (w *writer) writeMessages(c *call.Call, id string, doc *input.Document, pick func(*input.Document) []input.Field,
	write func(format string, messages []fsm.NewMessage) error,
) error {
	fields := pick(doc)
	if err := doc.Err(); err != nil {
		return err
	}
	format, found := w.formats.get(c, id)
	if !found {
		format = likelyFormat(c, fields)
	}
	for {
		var err error
		messages := newParser(c, format).messages(doc, fields)
		if doc.Err() == nil {
			err = write(format, messages)
		}
		if doc.Err() == nil && !isRefusal(err, fsm.WrongFormat) && !isRefusal(err, fsm.NeedsOutlines) {
			return err
		}

		current, err := w.currentFormat(c, id, isRefusal(err, fsm.NeedsOutlines), doc.Err() == nil && format == "")
		switch {
		case doc.Err() != nil && (isRefusal(err, fsm.NotFound) || err == nil && current == format):
			return doc.Err()
		case err != nil:
			return err
		}
		format = current
		w.formats.put(id, format)
		doc = input.Stored(doc.Raw)
		fields = pick(doc)
	}
}

// formatCache saves most appends a read of their context. What it has may be out of date.
type formatCache [1 << 16]atomic.Pointer[struct{ id, format string }]

var cacheSeed = maphash.MakeSeed()

func (cache *formatCache) get(c *call.Call, id string) (format string, found bool) {
	if known := cache[uint16(maphash.String(cacheSeed, id))].Load(); known != nil && known.id == id {
		return known.format, true
	}
	format, found = c.Node.State().MessageFormat(id)
	if found {
		cache.put(id, format)
	}
	return format, found
}

func (cache *formatCache) put(id, format string) {
	cache[uint16(maphash.String(cacheSeed, id))].Store(&struct{ id, format string }{strings.Clone(id), format})
}

// likelyFormat lets a write to a context that does not exist get as far as its 404.
func likelyFormat(c *call.Call, fields []input.Field) string {
	var first rawjson.Value
	if len(fields) > 0 && c.Node.State().Format() >= outlinesFormat {
		first = fields[0].Raw
	}
	if format := message.Guess(first); format != message.Parts {
		return format.Name
	}
	return ""
}

func isRefusal(err error, reason fsm.Reason) bool {
	refusal, ok := errors.AsType[*fsm.Refusal](err)
	return ok && refusal.Reason == reason
}

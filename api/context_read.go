package api

import (
	"bufio"
	"cmp"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/message"
)

const (
	defaultTail = 100
	maxTail     = 1000
)

type windowHead struct {
	Version         uint64    `json:"version"`
	UsedTokens      uint64    `json:"used_tokens"`
	NeedsCompaction bool      `json:"needs_compaction"`
	OmittedMessages uint64    `json:"omitted_messages"`
	Segments        []segment `json:"segments"`
}

type segment struct {
	Type    string `json:"type"`
	FromSeq uint64 `json:"from_seq"`
	ToSeq   uint64 `json:"to_seq"`
}

func (c *call) getTail() error {
	id, idErr := c.contextID()
	limit, limitErr := c.queryUint("limit", 0, unbounded)
	offset, offsetErr := c.queryUint("offset", 0, unbounded)
	before, beforeErr := c.queryUint("before_seq", 0, unbounded)
	if err := cmp.Or(idErr, limitErr, offsetErr, beforeErr); err != nil {
		return err
	}
	return c.read(func(view *fsm.View) error {
		return replyLarge(c, struct{}{}, messageList(func(each func(fsm.Message) error) error {
			return view.Tail(id, valueOr(before, unbounded), valueOr(offset, 0), min(valueOr(limit, defaultTail), maxTail), each)
		}))
	})
}

func (c *call) getMessages() error {
	id, idErr := c.contextID()
	limit, limitErr := c.queryUint("limit", 0, unbounded)
	after, afterErr := c.queryUint("after_seq", 0, unbounded)
	if err := cmp.Or(idErr, limitErr, afterErr); err != nil {
		return err
	}
	c.w.Header().Set("Vary", "Accept")
	return c.read(func(view *fsm.View) error {
		if !c.accepts(ndjsonType) {
			return replyLarge(c, struct{}{}, messageList(func(each func(fsm.Message) error) error {
				return view.Messages(id, valueOr(after, 0), min(valueOr(limit, defaultTail), maxTail), each)
			}))
		}
		return c.replyLargeAs(ndjsonType, func(out *bufio.Writer) error {
			return view.Messages(id, valueOr(after, 0), valueOr(limit, unbounded), func(m fsm.Message) error {
				return cmp.Or(writeMessage(out, m), out.WriteByte('\n'))
			})
		})
	})
}

func (c *call) getWindow() error {
	id, idErr := c.contextID()
	budget, budgetErr := c.queryUint("budget_tokens", 1, message.MaxTokens)
	guard, guardErr := c.queryUint(ifVersion, 0, unbounded)
	if err := cmp.Or(idErr, budgetErr, guardErr); err != nil {
		return err
	}
	return c.read(func(view *fsm.View) error {
		w, err := view.Window(id, valueOr(budget, 0), guard)
		if err != nil {
			return err
		}
		head := windowHead{Version: w.Version, UsedTokens: w.UsedTokens, NeedsCompaction: w.NeedsCompaction, OmittedMessages: w.Omitted}
		if w.Summary.From > 0 {
			head.Segments = append(head.Segments, segment{"summary", w.Summary.From, w.Summary.To})
		}
		if w.Live.From > 0 {
			head.Segments = append(head.Segments, segment{"live", w.Live.From, w.Live.To})
		}
		return replyLarge(c, head, messageList(func(each func(fsm.Message) error) error { return view.WindowMessages(w, each) }))
	})
}

// messageList writes the member "messages", one message at a time.
func messageList(read func(each func(fsm.Message) error) error) func(*bufio.Writer) error {
	return func(out *bufio.Writer) error {
		out.WriteString(`"messages":[`)
		separator := ""
		err := read(func(m fsm.Message) error {
			out.WriteString(separator)
			separator = ","
			return writeMessage(out, m)
		})
		out.WriteString("]")
		return err
	}
}

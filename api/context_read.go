package api

import (
	"bufio"
	"cmp"
	"strconv"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/message"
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
	if err := cmp.Or(idErr, limitErr, offsetErr); err != nil {
		return err
	}
	return c.read(func(view *fsm.View) error {
		return stream(c, struct{}{}, messageList(func(each func(fsm.Message) error) error {
			return view.Tail(id, valueOr(offset, 0), min(valueOr(limit, defaultTail), maxTail), each)
		}))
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
		return stream(c, head, messageList(func(each func(fsm.Message) error) error { return view.WindowMessages(w, each) }))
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

// writeMessage puts the server's members around the stored ones.
func writeMessage(out *bufio.Writer, m fsm.Message) error {
	text := append(out.AvailableBuffer(), '{')
	if m.Seq > 0 {
		text = append(strconv.AppendUint(append(text, `"seq":`...), m.Seq, 10), ',')
	}
	out.Write(text)
	out.Write(m.Body[1 : len(m.Body)-1])
	text = timestamp(m.InsertedAt).appendJSON(append(out.AvailableBuffer(), `,"inserted_at":`...))
	_, err := out.Write(append(text, '}'))
	return err
}

package contexts

import (
	"bufio"
	"cmp"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
)

const (
	defaultTail = 100
	maxTail     = 1000
)

func readRecord(c *call.Call, id string, query func(*fsm.View, fsm.Context) error) error {
	return c.Read(func(view *fsm.View) error {
		stored, err := view.ContextRecord(id)
		if err != nil {
			return err
		}
		return query(view, stored)
	})
}

func getTail(c *call.Call) error {
	id, idErr := contextID(c)
	limit, limitErr := c.QueryUint("limit", 0, call.Unbounded)
	offset, offsetErr := c.QueryUint("offset", 0, call.Unbounded)
	before, beforeErr := c.QueryUint("before_seq", 0, call.Unbounded)
	if err := cmp.Or(idErr, limitErr, offsetErr, beforeErr); err != nil {
		return err
	}
	return readRecord(c, id, func(view *fsm.View, stored fsm.Context) error {
		return call.ReplyLarge(c, struct{}{}, messageList(&stored, func(each func(fsm.Message) error) error {
			return view.Tail(stored, call.ValueOr(before, call.Unbounded), call.ValueOr(offset, 0), min(call.ValueOr(limit, defaultTail), maxTail), each)
		}))
	})
}

func getMessages(c *call.Call) error {
	id, idErr := contextID(c)
	limit, limitErr := c.QueryUint("limit", 0, call.Unbounded)
	after, afterErr := c.QueryUint("after_seq", 0, call.Unbounded)
	if err := cmp.Or(idErr, limitErr, afterErr); err != nil {
		return err
	}
	c.W.Header().Set("Vary", "Accept")
	return readRecord(c, id, func(view *fsm.View, stored fsm.Context) error {
		if !c.Accepts(call.NDJSONType) {
			return call.ReplyLarge(c, struct{}{}, messageList(&stored, func(each func(fsm.Message) error) error {
				return view.Messages(stored, call.ValueOr(after, 0), min(call.ValueOr(limit, defaultTail), maxTail), each)
			}))
		}
		return c.ReplyLargeAs(call.NDJSONType, func(out *bufio.Writer) error {
			return view.Messages(stored, call.ValueOr(after, 0), call.ValueOr(limit, call.Unbounded), func(m fsm.Message) error {
				return cmp.Or(writeLine(out, m), out.WriteByte('\n'))
			})
		})
	})
}

// messageList writes the field "messages", one message at a time, and "entries" if they are bare.
func messageList(of *fsm.Context, read func(each func(fsm.Message) error) error) func(*bufio.Writer) error {
	return func(out *bufio.Writer) error {
		out.WriteString(`"messages":[`)
		var entries []byte
		separator := ""
		err := read(func(m fsm.Message) error {
			out.WriteString(separator)
			if m.IsBare {
				entries = append(appendEntry(append(append(entries, separator...), '{'), m), '}')
			}
			separator = ","
			return writeMessage(out, m)
		})
		if of.IsBare() {
			out.WriteString(`],"entries":[`)
			out.Write(entries)
		}
		out.WriteString("]")
		return err
	}
}

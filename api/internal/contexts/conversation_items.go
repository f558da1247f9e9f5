package contexts

import (
	"bufio"
	"cmp"
	"fmt"
	"net/http"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/item"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

func parseItems(c *call.Call, doc *input.Document) ([]input.Field, []fsm.NewMessage) {
	fields := listOf(doc.Get("items"), maxMessages)
	seen := map[string]bool{}
	for _, f := range fields {
		item.Check(f)
		id := item.OwnID(f.Raw)
		if id != "" && seen[id] {
			f.Object().Get("id").Refuse("is that of an earlier item in the request")
		}
		seen[id] = true
	}
	return fields, newParser(c, message.Responses.Name).messages(doc, fields)
}

func (w *writer) createItems(c *call.Call) error {
	id, doc, err := contextWrite(c, call.MessageBody)
	if err != nil {
		return err
	}
	fields, messages := parseItems(c, doc)
	idempotency, err := c.Idempotency(id, doc.Raw)
	if err := cmp.Or(err, doc.Err()); err != nil {
		return err
	}
	appended, err := appendItems(c, fields, fsm.Append{ID: id, Messages: messages, Format: message.Responses.Name}, idempotency)
	if err != nil {
		return err
	}
	c.Count(w.appends, uint64(len(messages)))
	c.Count(w.tokens, appended.Tokens)
	return replyItems(c, false, func(each func(id string, body []byte) error) error {
		for i, m := range messages {
			body := rawjson.Value(m.Body)
			seq := appended.Seq - uint64(len(messages)-1-i)
			if err := each(cmp.Or(item.OwnID(body), item.MintID(id, seq, body)), body); err != nil {
				return err
			}
		}
		return nil
	})
}

// appendItems appends unless the conversation has the id of an item already. A model refuses
// two items with one id, and a client could not page past them.
func appendItems(c *call.Call, fields []input.Field, cmd fsm.Append, idempotency *fsm.Idempotency) (fsm.Appended, error) {
	for {
		var duplicate error
		err := viewConversation(c, func(view *fsm.View, conv conversation) error {
			for i, f := range fields {
				id := item.OwnID(f.Raw)
				if id == "" {
					continue
				}
				cmd.IfVersion = &conv.Context.Version
				_, isStored, err := conv.find(view, id)
				if err != nil {
					return err
				}
				if isStored {
					duplicate = &input.Error{Field: fmt.Sprintf("items[%d].id", i), Reason: "is in the conversation already: " + input.Quote(id)}
					// No version matches, so only a repeat of an earlier request succeeds.
					cmd.IfVersion = new(uint64(call.MaxSafeInteger))
					break
				}
			}
			return nil
		})
		if err != nil || len(fields) == 0 {
			return fsm.Appended{}, err
		}
		if duplicate != nil && idempotency == nil {
			return fsm.Appended{}, duplicate
		}
		appended, err := call.Write(c, cmd, idempotency)
		if !isRefusal(err, fsm.VersionChanged) {
			return appended, err
		}
		if duplicate != nil {
			return fsm.Appended{}, duplicate
		}
	}
}

// find returns the seq of the item with an id, even if that has been deleted, or else 0. It reads no message.
func (conv conversation) find(view *fsm.View, id string) (seq uint64, isStored bool, err error) {
	seq, isStored, err = view.SeqWithID(conv.Context, id)
	minted := item.MintedSeq(conv.id, id)
	if err != nil || isStored || minted == 0 || minted > conv.Context.LastSeq {
		return seq, isStored, err
	}
	next, err := view.Seqs(conv.Context, minted-1, 1, true)
	return minted, slices.Contains(next, minted), err
}

// idOf returns the id that an item of the log is listed under. /v1/contexts takes items
// without an id, and with the id of another.
func (conv conversation) idOf(view *fsm.View, m fsm.Message) (string, error) {
	if id := item.OwnID(m.Body); id != "" {
		if first, _, err := view.SeqWithID(conv.Context, id); err != nil || first == m.Seq {
			return id, err
		}
	}
	return item.MintID(conv.id, m.Seq, m.Body), nil
}

// viewItem runs a query on the seq of the item in the path.
func viewItem(c *call.Call, query func(*fsm.View, conversation, uint64) error) error {
	return viewConversation(c, func(view *fsm.View, conv conversation) error {
		seq, isStored, err := conv.find(view, c.PathValue("item"))
		if err != nil {
			return err
		}
		if !isStored {
			return call.NotFound.With("the conversation has no item " + input.Quote(c.PathValue("item")))
		}
		return query(view, conv, seq)
	})
}

func getItem(c *call.Call) error {
	return viewItem(c, func(view *fsm.View, conv conversation, seq uint64) error {
		return view.Messages(conv.Context, seq-1, 1, func(m fsm.Message) error {
			return call.Reply(c, http.StatusOK, jsontext.Value(item.Normalize(m.Body, c.PathValue("item"))))
		})
	})
}

func deleteItem(c *call.Call) error {
	var found conversation
	var cmd fsm.Correct
	err := viewItem(c, func(_ *fsm.View, conv conversation, seq uint64) error {
		found = conv
		cmd = fsm.Correct{ID: conv.id, Seq: seq}
		return nil
	})
	if err != nil {
		return err
	}
	if _, err := call.Write(c, cmd, nil); err != nil {
		return err
	}
	return found.reply(c)
}

// replyItems answers with the list of the items that read gives, one at a time.
func replyItems(c *call.Call, hasMore bool, read func(each func(id string, body []byte) error) error) error {
	header := struct {
		Object  string `json:"object"`
		HasMore bool   `json:"has_more"`
	}{"list", hasMore}
	return call.ReplyLarge(c, header, func(out *bufio.Writer) error {
		out.WriteString(`"data":[`)
		first, last := rawjson.Value("null"), rawjson.Value("null")
		err := read(func(id string, body []byte) error {
			last = rawjson.Quote(id)
			if first.IsNull() {
				first = last
			} else {
				out.WriteString(",")
			}
			_, err := out.Write(item.Normalize(body, id))
			return err
		})
		fmt.Fprintf(out, `],"first_id":%s,"last_id":%s`, first, last)
		return err
	})
}

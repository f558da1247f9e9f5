package contexts

import (
	"cmp"
	"slices"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/item"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/request/input"
)

const (
	defaultItemPage = 20
	maxItemPage     = 100
	// pastTheLog numbers the items of a window that have no seq.
	pastTheLog = 1 << 63
)

// choice reads a parameter that has two values, and reports whether it is the second.
func choice(c *call.Call, name, fallback, other string) (bool, error) {
	value := cmp.Or(c.Query.Get(name), fallback)
	if value != fallback && value != other {
		return false, call.BadQuery(name, "must be "+fallback+" or "+other+", not "+input.Quote(value))
	}
	return value == other, nil
}

func listItems(c *call.Call) error {
	limit, limitErr := c.QueryUint("limit", 1, maxItemPage)
	budget, budgetErr := c.QueryUint("budget_tokens", 1, message.MaxTokens)
	isAscending, orderErr := choice(c, "order", "desc", "asc")
	isWindow, viewErr := choice(c, "view", "log", "window")
	if err := cmp.Or(limitErr, budgetErr, orderErr, viewErr); err != nil {
		return err
	}
	switch {
	case isWindow && c.Query.Has("after"):
		return call.BadQuery("after", "cannot be used with view=window, which is one page")
	case !isWindow && budget != nil:
		return call.BadQuery("budget_tokens", "would be ignored without view=window")
	}
	return viewConversation(c, func(view *fsm.View, conv conversation) error {
		if isWindow {
			return conv.replyWindow(c, view, call.ValueOr(budget, 0), isAscending)
		}
		return conv.replyPage(c, view, int(call.ValueOr(limit, defaultItemPage)), isAscending)
	})
}

// replyPage takes the id of a deleted item as after, so that a client can delete while it pages.
func (conv conversation) replyPage(c *call.Call, view *fsm.View, limit int, isAscending bool) error {
	var after uint64
	if id := c.Query.Get("after"); id != "" {
		var err error
		after, _, err = conv.find(view, id)
		if err != nil {
			return err
		}
		if after == 0 {
			return call.NotFound.With("after names no item of the conversation: " + input.Quote(id))
		}
	}
	seqs, err := view.Seqs(conv.Context, after, limit+1, isAscending)
	if err == nil && len(seqs) > 0 {
		err = view.LoadArchived(conv.Context, slices.Min(seqs), slices.Max(seqs))
	}
	if err != nil {
		return err
	}
	return replyItems(c, len(seqs) > limit, func(each func(id string, body []byte) error) error {
		for _, seq := range seqs[:min(limit, len(seqs))] {
			err := view.Messages(conv.Context, seq-1, 1, func(m fsm.Message) error {
				id, err := conv.idOf(view, m)
				if err != nil {
					return err
				}
				return each(id, m.Body)
			})
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (conv conversation) replyWindow(c *call.Call, view *fsm.View, budget uint64, isAscending bool) error {
	w, err := view.Window(conv.id, budget, nil)
	if err != nil {
		return err
	}
	type listed struct {
		id   string
		body []byte
	}
	var items []listed
	var size int64
	err = view.WindowMessages(w, func(m fsm.Message) (err error) {
		id := cmp.Or(item.OwnID(m.Body), item.MintID(conv.id, pastTheLog+uint64(len(items)), m.Body))
		if m.Seq > 0 {
			id, err = conv.idOf(view, m)
		}
		size += int64(len(m.Body))
		if err := cmp.Or(err, c.ReserveAtLeast(size)); err != nil {
			return err
		}
		items = append(items, listed{id, slices.Clone(m.Body)})
		return nil
	})
	if err != nil {
		return err
	}
	if !isAscending {
		slices.Reverse(items)
	}
	return replyItems(c, false, func(each func(id string, body []byte) error) error {
		for _, it := range items {
			if err := each(it.id, it.body); err != nil {
				return err
			}
		}
		return nil
	})
}

package contexts

import (
	"bufio"
	"cmp"
	"errors"
	"net/http"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/version"
	"github.com/rookery-store/rookery/internal/contexts/message"
)

// heldHeader has the window_id of the window that the client holds, or any other text for
// none. It is no query parameter, because those are a part of an idempotency key's scope.
const heldHeader = "Held-Window"

type windowFields struct {
	Version         uint64    `json:"version"`
	UsedTokens      uint64    `json:"used_tokens"`
	NeedsCompaction bool      `json:"needs_compaction"`
	OmittedMessages uint64    `json:"omitted_messages"`
	OverBudget      bool      `json:"over_budget"`
	OpenCalls       []string  `json:"open_calls,omitzero"`
	Segments        []segment `json:"segments"`
	// These answer a heldHeader.
	WindowID string        `json:"window_id,omitzero"`
	Held     []fsm.Stretch `json:"held,omitzero"`
}

type segment struct {
	Type    string `json:"type"`
	FromSeq uint64 `json:"from_seq"`
	ToSeq   uint64 `json:"to_seq"`
}

func queryBudget(c *call.Call) (uint64, error) {
	budget, err := c.QueryUint("budget_tokens", 1, message.MaxTokens)
	return call.ValueOr(budget, 0), err
}

func getWindow(c *call.Call) error {
	id, idErr := contextID(c)
	budget, budgetErr := queryBudget(c)
	guard, guardErr := c.QueryUint(ifVersion, 0, call.Unbounded)
	if err := cmp.Or(idErr, budgetErr, guardErr); err != nil {
		return err
	}
	if c.Req.Header.Get(heldHeader) != "" {
		c.W.Header().Set("Cache-Control", "no-store")
	}
	return c.Read(func(view *fsm.View) error {
		w, err := view.Window(id, budget, guard)
		if err != nil {
			return err
		}
		fields, messages := renderWindow(c, view, w, c.Req.Header.Get(heldHeader))
		return call.ReplyLarge(c, fields, messages)
	})
}

// replyTurn answers an append with the window. The append stands if that cannot be read, as
// after a purge, so the answer then lacks it.
func replyTurn(c *call.Call, id string, budget uint64, body appendedBody) error {
	c.W.Success = http.StatusCreated
	err := call.ReplyLarge(c, body, func(out *bufio.Writer) error {
		return c.Read(func(view *fsm.View) error {
			return writeWindowField(c, view, out, id, budget, body.Version, c.Req.Header.Get(heldHeader))
		})
	})
	if c.W.Status != 0 {
		return err
	}
	return call.Reply(c, http.StatusCreated, body)
}

var errPurged = errors.New("the context has been purged and made again")

// writeWindowField writes the field "window" of the answer to an append.
func writeWindowField(c *call.Call, view *fsm.View, out *bufio.Writer, id string, budget, version uint64, held string) error {
	w, err := view.Window(id, budget, nil)
	if err != nil || w.Context.Version < version {
		return cmp.Or(err, errPurged)
	}
	fields, messages := renderWindow(c, view, w, held)
	out.WriteString(`"window":`)
	return call.WriteObject(out, fields, messages)
}

var release = version.Get().Version

func renderWindow(c *call.Call, view *fsm.View, w fsm.Window, held string) (windowFields, func(*bufio.Writer) error) {
	fields := windowFields{
		Version:         w.Context.Version,
		UsedTokens:      w.UsedTokens,
		NeedsCompaction: w.NeedsCompaction,
		OmittedMessages: w.Omitted,
		OverBudget:      w.OverBudget,
	}
	if w.Context.Format != "" {
		fields.OpenCalls = append([]string{}, w.OpenCalls...)
	}
	if w.Summary.From > 0 {
		fields.Segments = append(fields.Segments, segment{"summary", w.Summary.From, w.Summary.To})
	}
	if w.Live.From > 0 {
		fields.Segments = append(fields.Segments, segment{"live", w.Live.From, w.Live.To})
	}
	if held != "" {
		source := c.Node.Dir().Identity().ClusterID + release
		fields.WindowID = w.Name(source)
		fields.Held = append([]fsm.Stretch{}, w.SkipHeld(source, held)...)
	}
	return fields, messageList(&w.Context, func(each func(fsm.Message) error) error { return view.WindowMessages(w, each) })
}

package contexts

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/singleflight"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/turns"
)

// writeOutlined is call.Write for a command that may need its context converted first.
func writeOutlined[R fsm.Result](w *writer, c *call.Call, id string, cmd fsm.Command[R], idempotency *fsm.Idempotency) (R, error) {
	for {
		result, err := call.Write(c, cmd, idempotency)
		if !isRefusal(err, fsm.NeedsOutlines) {
			return result, err
		}
		if _, err := w.currentFormat(c, id, true, true); err != nil && !isRefusal(err, fsm.NotFound) {
			return result, err
		}
	}
}

// currentFormat returns a context's format. It may first begin a conversion, and finish one.
func (w *writer) currentFormat(c *call.Call, id string, begin, finish bool) (string, error) {
	for {
		if err := c.Node.Barrier(c.Req.Context()); err != nil {
			return "", err
		}
		var stored fsm.Context
		err := c.ReadLocal(func(view *fsm.View) (err error) {
			stored, err = view.ContextRecord(id)
			return err
		})
		if err != nil || stored.Format != "" || !begin && (stored.Converted == 0 || !finish) {
			return stored.Format, err
		}
		if err := w.conversions.step(c, id); err != nil {
			return "", err
		}
	}
}

// conversions lets the requests that wait for one context share each step of its fsm.Convert.
type conversions struct{ steps singleflight.Group }

func (cs *conversions) step(c *call.Call, id string) error {
	ctx := context.WithoutCancel(c.Req.Context())
	_, err, _ := cs.steps.Do(id, func() (any, error) {
		cmd := fsm.Convert{ID: id}
		err := c.ReadLocal(func(view *fsm.View) error { return nextConversion(view, &cmd) })
		if err == nil {
			_, _, err = cluster.Submit(ctx, c.Node, cmd, nil)
		}
		return nil, err
	})
	if errors.Is(err, cluster.ErrOutcomeUnknown) {
		return incomplete("the cluster stopped answering while the context was converted")
	}
	return err
}

func nextConversion(view *fsm.View, cmd *fsm.Convert) error {
	stored, err := view.ContextRecord(cmd.ID)
	cmd.Serial = stored.Serial
	cmd.From = stored.Converted
	if err != nil {
		return err
	}
	if stored.Converted == 0 { // one that could not go on had better not begin
		return view.LoadArchived(stored, 1, stored.LastSeq)
	}
	size := 0
	err = view.Unconverted(stored, func(pos turns.Pos, m fsm.Message) error {
		if size >= draftBytes {
			return errPageFull
		}
		step := fsm.Step{Pos: pos, Message: fsm.NewMessage{Outline: new(message.Parts.OutlineStored(m.Body, 0))}}
		if m.Seq == 0 {
			step.Kind = fsm.SummaryStep
			step.At = m.InsertedAt
			step.Message.Body = slices.Clone(m.Body)
		}
		size += len(step.Message.Body) + step.Message.Outline.Size()
		cmd.Steps = append(cmd.Steps, step)
		return nil
	})
	cmd.IsLast = err == nil && !stored.IsConvertingArchive()
	if errors.Is(err, errPageFull) {
		return nil
	}
	return err
}

// incomplete is the 503 for a write of several steps, of which the last was not sent.
func incomplete(cause string) error {
	return call.FromRefusal(&fsm.Refusal{Reason: fsm.Incomplete, Message: cause + "; the write was not applied"})
}

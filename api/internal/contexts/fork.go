package contexts

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
)

// fork copies the parent as one view shows it. The child shares nothing with it,
// so either can be purged alone.
func fork(c *call.Call) error {
	parentID, doc, err := contextWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	id := doc.Get("id").Text()
	if fault := contextIDFault(id); fault != "" {
		doc.Get("id").Refuse(fault)
	}
	var at *uint64
	if seq := doc.Get("at_seq"); seq.IsSet() {
		at = new(seq.Uint(0, call.MaxSafeInteger))
	}
	call.RefuseMisspelt(doc, "the whole history copied", "at_seq")
	idempotency, err := c.Idempotency(id, doc.Raw)
	if err := cmp.Or(err, doc.Err(), c.Require(access.OnContext(id, access.Write))); err != nil {
		return err
	}
	if err := c.Node.Barrier(c.Req.Context()); err != nil {
		return err
	}
	return c.ReadLocal(func(view *fsm.View) error {
		parent, unfit := view.Context(parentID)
		if last := parent.Context.LastSeq; unfit == nil && at != nil && *at > last {
			unfit = &input.Error{Field: "at_seq", Reason: fmt.Sprintf("is %d, but the context's last seq is %d", *at, last)}
		}
		d, err := newDraft(c, view, fsm.FinishDraft{
			ID: id, PolicyConfig: parent.PolicyConfig, Metadata: parent.Metadata, TTL: parent.Context.TTL,
			Last:    fsm.ExtendDraft{Policy: parent.Context.Policy, Enforce: at != nil, Format: parent.Context.Format},
			Cursors: parent.Context.Turns.Cursors,
		})
		if err != nil {
			return err
		}
		defer d.close()

		switch {
		case unfit != nil && (idempotency == nil || !d.taken): // a repeat is answered whatever has become of the parent
			return unfit
		case d.taken: // there is nothing to copy
		case at == nil:
			err = view.History(parent.Context, d.copy)
		default:
			err = d.copyLog(view, parent.Context, *at)
		}
		if err != nil {
			return err
		}
		return d.finish(idempotency)
	})
}

var errCopied = errors.New("the last message has been copied")

// copyLog copies the messages up to a seq, and the gaps among them.
func (d *draft) copyLog(view *fsm.View, parent fsm.Context, last uint64) error {
	var seq uint64
	err := view.History(parent, func(e fsm.Event) error {
		if seq == last {
			return errCopied
		} else if e.Kind != fsm.MessageStep && e.Kind != fsm.GapStep {
			return nil
		}
		seq++
		return d.copy(fsm.Event{Kind: e.Kind, Message: e.Message, Tombstone: e.Tombstone})
	})
	if errors.Is(err, errCopied) {
		return nil
	}
	return err
}

func (d *draft) copy(e fsm.Event) error {
	step := fsm.Step{Kind: e.Kind, At: e.Message.InsertedAt, Dropped: e.Dropped, Pos: e.Pos, Replaces: e.Replaces}
	if e.Kind != fsm.CompactionStep { // the first data format has no field for it
		step.Seq = e.Seq
	}
	if e.Message.Body == nil {
		step.Message.Outline = e.Tombstone
		return d.add(step)
	}
	if err := d.reserve(len(e.Message.Body)); err != nil {
		return err
	}
	if format := d.cmd.Last.Format; format != "" {
		step.Message.Body = slices.Clone(e.Message.Body)
		step.Message.Outline = new(message.Lookup(format).OutlineStored(e.Message.Body, e.Message.Tokens))
		return d.add(step)
	}
	doc := input.Stored(e.Message.Body)
	step.Message = newParser(d.call, "").message(*doc.Field, nil)
	if doc.Err() != nil {
		return fmt.Errorf("%w: message %d cannot be read", dataformat.ErrCorrupt, e.Message.Seq)
	}
	return d.add(step)
}

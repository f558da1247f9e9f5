package fsm_test

import (
	"fmt"
	"hash/crc32"
	"math"

	"github.com/rookery-store/rookery/fsm"
)

func draftID(name string) uint64 { return uint64(crc32.ChecksumIEEE([]byte(name))) }

// queryCopy reads a context as a fork does, and keeps the steps under a name.
func queryCopy(d *driver, v *fsm.View, q request) (string, error) {
	name, id := q.words[0], q.words[1]
	parent, err := v.Context(id)
	if err != nil {
		return "", err
	}
	cmd := fsm.FinishDraft{
		PolicyConfig: parent.PolicyConfig, Metadata: parent.Metadata, TTL: parent.Context.TTL,
		Last: fsm.ExtendDraft{Draft: draftID(name), Policy: parent.Context.Policy, Enforce: q.has("at")},
	}
	add := func(e fsm.Event) error { //nolint:unparam // History sets the signature
		step := fsm.Step{Kind: e.Kind, At: e.Message.InsertedAt, Dropped: e.Dropped}
		if e.Kind != fsm.CompactionStep {
			step.Message = parseMessage(q.tb, string(e.Message.Body))
		}
		cmd.Last.Steps = append(cmd.Last.Steps, step)
		return nil
	}
	if q.has("at") {
		err = v.Messages(parent.Context, 0, q.number("at", 0), func(m fsm.Message) error { return add(fsm.Event{Message: m}) })
	} else {
		err = v.History(parent.Context, add)
	}
	d.copies[name] = cmd
	return fmt.Sprint("steps=", len(cmd.Last.Steps)), err
}

func (d *driver) draftCommand(q request) (proposal, bool) {
	switch q.verb {
	case "extend":
		return propose(q, d.stretch(q, q.words[0]).Last, showDone), true
	case "finish":
		cmd := d.stretch(q, q.words[1])
		cmd.ID = q.words[0]
		return propose(q, cmd, func(c fsm.Context) string { return fmt.Sprintf("seq=%d version=%d", c.LastSeq, c.Version) }), true
	case "discard":
		return propose(q, fsm.DiscardDraft{Draft: draftID(q.words[0])}, showDone), true
	}
	return proposal{}, false
}

// stretch returns a copy with only its steps after --from and up to --to.
func (d *driver) stretch(q request, name string) fsm.FinishDraft {
	cmd := d.copies[name]
	from, to := q.number("from", 0), min(q.number("to", math.MaxUint64), uint64(len(cmd.Last.Steps)))
	cmd.Last.Begun, cmd.Last.Steps = from > 0, cmd.Last.Steps[min(from, to):to]
	return cmd
}

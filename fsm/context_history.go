package fsm

import (
	"iter"

	"github.com/rookery-store/rookery/internal/contexts/turns"
)

// Event is one step of a context's history, as it is read.
type Event struct {
	Kind StepKind
	// Version is the context's version after the event. A summary has its compaction's.
	Version uint64
	Message Message
	// Seq is the last seq that a compaction stands for, that of a gap, or as in a change.
	Seq uint64
	// Tombstone is set by History for a gap that a removal left.
	Tombstone *turns.Outline
	// Dropped is set by History for a message that is not in the window.
	Dropped bool
	// History also sets these, as in a Step.
	Pos, Replaces turns.Pos
}

// Events calls each with the compactions and corrections, and if asked the messages,
// that took a context of this view from version after to its own. A message is as it is
// now, also in the event that replaced it, and one that is gone has no event.
func (v *View) Events(c Context, after uint64, messages bool, each func(Event) error) error {
	r := &v.r
	version := after
	seq := after
	if after >= c.Version {
		return r.err
	}
	advance := func(last uint64) {
		if messages && last > seq {
			r.emitMessages(&c, seq+1, last, func(m Message) error {
				return each(Event{Kind: MessageStep, Version: version + m.Seq - seq, Message: m})
			})
		}
		version, seq = version+last-seq, last
	}
	if c.Version > c.LastSeq {
		for k, data := range r.scan(c.key(tableCompaction).before(after+1), descending) {
			seq = decode[uint64](r, data) + after - k.lastNumber()
			break
		}
		for last := range records[uint64](r, c.key(tableCompaction).from(after+1), ascending) {
			advance(last)
			version++
			r.emitChange(&c, Event{Kind: CompactionStep, Version: version, Seq: last}, messages, each)
		}
	}
	advance(c.LastSeq)
	return r.err
}

// emitChange is given the event that a version has if it has no change.
func (r *reader) emitChange(c *Context, e Event, messages bool, each func(Event) error) {
	if ch, found := get[change](r, c.key(tableChange).number(e.Version)); found {
		e.Kind = ch.Kind
		e.Seq = ch.Seq
	}
	emitted := false
	if e.Kind == ReplaceStep && messages {
		r.emitMessages(c, e.Seq, e.Seq, func(m Message) error {
			e.Message = m
			emitted = true
			return each(e)
		})
	}
	if !emitted && r.err == nil {
		r.check(each(e))
	}
}

// History calls each with all that it takes to rebuild a context of this view:
// its events, the summaries of its latest compaction, and what is in its window.
func (v *View) History(c Context, each func(Event) error) error {
	v.r.preload(&c, [2]uint64{1, c.LastSeq})
	if c.Format != "" {
		return v.outlinedHistory(&c, each)
	}
	next, stop := iter.Pull(windowReader{&v.r, &c}.Ascend(c.Window.Base))
	defer stop()
	// Summaries and the messages after them take the positions after Base in turn.
	pos := c.Window.Base
	entry, _ := next()
	place := func(e Event) error {
		pos++
		if entry.Pos == pos {
			entry, _ = next()
		} else {
			e.Dropped = true
		}
		return each(e)
	}

	latest := c.Version - (c.LastSeq - c.CompactedSeq)
	return v.Events(c, 0, true, func(e Event) error {
		if e.Version > latest {
			return place(e)
		}
		e.Dropped = e.Kind == MessageStep
		if err := each(e); err != nil || e.Version < latest {
			return err
		}
		for k, data := range v.r.scan(c.key(tableSummary).from(c.Window.Base), ascending) {
			v.r.emitMessage(k, data, func(m Message) error {
				return place(Event{Kind: SummaryStep, Version: latest, Message: m})
			})
		}
		return nil
	})
}

// outlinedHistory has an event for every version, and the summaries last.
func (v *View) outlinedHistory(c *Context, each func(Event) error) error {
	entries := v.r.entries(c)
	place := func(e Event, pos turns.Pos) error {
		entry, _ := entries.Get(pos)
		e.Replaces = entry.Replaces
		e.Dropped = !c.Turns.Holds(entries, entry, c.Policy)
		return each(e)
	}
	var version, seq uint64
	gapsBefore := func(next uint64) (err error) {
		for ; version+1 < next && err == nil; version++ {
			seq++
			gap := Event{Kind: GapStep, Version: version + 1, Seq: seq}
			if entry, found := entries.Get(turns.At(seq)); found && entry.Replaces == 0 {
				gap.Tombstone = &entry.Outline
			}
			err = each(gap)
		}
		version = next
		return err
	}
	err := v.Events(*c, 0, true, func(e Event) error {
		if err := gapsBefore(e.Version); err != nil {
			return err
		}
		if e.Kind != MessageStep {
			return each(Event{Kind: e.Kind, Version: e.Version, Seq: e.Seq})
		}
		seq++
		return place(e, turns.At(seq))
	})
	if err == nil {
		err = gapsBefore(c.Version + 1)
	}
	if err != nil {
		return err
	}
	for k, data := range v.r.scan(c.key(tableReplacement).all(), ascending) {
		pos := turns.Pos(k.lastNumber())
		v.r.emitMessage(k, data, func(m Message) error {
			return place(Event{Kind: SummaryStep, Version: c.Version, Message: m, Pos: pos}, pos)
		})
	}
	return v.r.err
}

// Summaries counts the events of kind SummaryStep in a context's History.
func (v *View) Summaries(c Context) (uint64, error) {
	count := c.Summaries
	if c.Format != "" {
		for range v.r.scan(c.key(tableReplacement).all(), ascending) {
			count++
		}
	}
	return count, v.r.err
}

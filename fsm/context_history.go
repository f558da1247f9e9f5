package fsm

import "iter"

// Event is one message or compaction of a context's history, as it is read.
type Event struct {
	Kind StepKind
	// Version is the context's version after the event. A summary has its compaction's.
	Version uint64
	Message Message
	// Covers is the last seq that a compaction stands for.
	Covers uint64
	// Dropped is set by History for a message that is not in the window.
	Dropped bool
}

// Events calls each with the compactions, and if asked the messages, that took a
// context of this view from version after to its own.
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
		for covers := range records[uint64](r, c.key(tableCompaction).from(after+1), ascending) {
			advance(covers)
			version++
			if r.err == nil {
				r.check(each(Event{Kind: CompactionStep, Version: version, Covers: covers}))
			}
		}
	}
	advance(c.LastSeq)
	return r.err
}

// History calls each with all that it takes to rebuild a context of this view:
// its events, the summaries of its latest compaction, and what is in its window.
func (v *View) History(c Context, each func(Event) error) error {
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

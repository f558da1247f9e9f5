package fsm

import "github.com/rookery-store/rookery/internal/contexts/window"

// Range is the seqs From to To. The zero Range is empty.
type Range struct{ From, To uint64 }

// Window is what a read of a context's window returns, apart from the messages.
type Window struct {
	Version         uint64
	UsedTokens      uint64
	Omitted         uint64
	NeedsCompaction bool
	// Summary is what the returned messages of a compaction stand for, and Live
	// spans the other returned messages.
	Summary, Live Range

	context Context
	places  []window.Place
}

// Window selects the messages of a context's window that fit a budget. A budget
// of 0 means the context's own.
func (v *View) Window(id string, budget uint64, ifVersion *uint64) (Window, error) {
	c, refusal := v.r.context(id)
	if refusal == nil {
		refusal = c.checkVersion(ifVersion)
	}
	if refusal != nil {
		return Window{}, v.r.errOr(refusal)
	}
	policy := c.Policy
	if budget > 0 {
		policy.Budget = budget
	}
	entries := windowReader{&v.r, &c}
	selected, whole := c.Window.SelectWhole(entries, policy, c.seqAt)
	if !whole {
		selected = c.Window.Select(entries, policy)
	}
	w := Window{
		Version:         c.Version,
		UsedTokens:      selected.Tokens,
		Omitted:         selected.Omitted,
		NeedsCompaction: c.Window.AboveTrigger(policy),
		context:         c,
		places:          selected.Places,
	}
	for _, place := range selected.Places {
		switch {
		case place.Seq == 0 && c.CompactedSeq > 0:
			w.Summary = Range{1, c.CompactedSeq}
		case w.Live.From == 0:
			w.Live = Range{place.Seq, place.Seq}
		default:
			w.Live.To = place.Seq
		}
	}
	return w, v.r.err
}

// seqAt returns the seq of the message at a position in the window, or 0 for a summary.
func (c *Context) seqAt(pos uint64) uint64 {
	if pos <= c.Window.Base+c.Summaries {
		return 0
	}
	return c.LastSeq - (c.Window.Last - pos)
}

// WindowMessages calls each with the messages of a Window from this view, in order.
func (v *View) WindowMessages(w Window, each func(Message) error) error {
	for places := w.places; len(places) > 0 && v.r.err == nil; {
		first, run := places[0], 1
		if first.Seq == 0 {
			k := w.context.key(tableSummary).number(first.Pos)
			if !v.r.peek(k, func(data []byte) { v.r.emitMessage(k, data, each) }) {
				v.r.missing(k)
			}
		} else {
			for run < len(places) && places[run].Seq == first.Seq+uint64(run) {
				run++
			}
			v.r.emitMessages(&w.context, first.Seq, places[run-1].Seq, each)
		}
		places = places[run:]
	}
	return v.r.err
}

// UsedTokens returns what Window would, for a context of this view and its own budget.
func (v *View) UsedTokens(c Context) (uint64, error) {
	if c.Window.Tokens <= c.Policy.Budget {
		return c.Window.Tokens, v.r.err
	}
	selected := c.Window.Select(windowReader{&v.r, &c}, c.Policy)
	return selected.Tokens, v.r.err
}

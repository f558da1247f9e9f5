package fsm

import (
	"cmp"

	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

// Range is the seqs From to To. The zero Range is empty.
type Range struct{ From, To uint64 }

// Window is what a read of a context's window returns, apart from the messages.
type Window struct {
	Context         Context
	UsedTokens      uint64
	Omitted         uint64
	NeedsCompaction bool
	OverBudget      bool
	// OpenCalls is known only where there are outlines.
	OpenCalls []string
	// Summary is what the returned messages of a compaction stand for, and Live
	// spans the other returned messages.
	Summary, Live Range

	// One of these has the messages.
	places []window.Place
	items  []turns.Item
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
	c.Policy.Budget = cmp.Or(budget, c.Policy.Budget)
	w := Window{Context: c, NeedsCompaction: c.NeedsCompaction()}
	if c.Format != "" {
		v.selectOutlined(&w)
	} else {
		v.selectByCount(&w)
	}
	w.OverBudget = w.UsedTokens > c.Policy.Budget
	return w, v.r.err
}

func (v *View) selectByCount(w *Window) {
	c := &w.Context
	entries := windowReader{&v.r, c}
	selected, whole := c.Window.SelectWhole(entries, c.Policy, c.seqAt)
	if !whole {
		selected = c.Window.Select(entries, c.Policy)
	}
	w.UsedTokens = selected.Tokens
	w.Omitted = selected.Omitted
	w.places = selected.Places
	for _, place := range selected.Places {
		w.cover(place.Seq)
	}
}

func (v *View) selectOutlined(w *Window) {
	c := &w.Context
	selected := c.Turns.Select(cachingReader{v.r.entries(c), &v.generation.outlines}, c.Policy, message.Lookup(c.Format).Rules)
	w.UsedTokens = selected.Tokens
	w.Omitted = selected.Omitted
	w.OpenCalls = selected.OpenCalls
	w.items = selected.Items
	for i := range selected.Items {
		w.cover(selected.Items[i].Pos.Seq())
	}
}

// cover adds a returned message to the segments.
func (w *Window) cover(seq uint64) {
	if seq > 0 {
		w.Live = Range{min(seq, cmp.Or(w.Live.From, seq)), max(seq, w.Live.To)}
	} else if w.Context.CompactedSeq > 0 {
		w.Summary = Range{1, w.Context.CompactedSeq}
	}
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
	if through := w.Context.Archived.Through; through > 0 {
		v.r.preload(&w.Context, runsOf(w.seqsUpTo(through))...)
	}
	for places := w.places; len(places) > 0 && v.r.err == nil; {
		first, run := places[0], 1
		if first.Seq == 0 {
			v.r.emitStored(w.Context.key(tableSummary).number(first.Pos), each)
		} else {
			for run < len(places) && places[run].Seq == first.Seq+uint64(run) {
				run++
			}
			v.r.emitMessages(&w.Context, first.Seq, places[run-1].Seq, each)
		}
		places = places[run:]
	}
	v.r.emitItems(&w.Context, w.items, each)
	return v.r.err
}

// emitItems reads each run of the log in one scan.
func (r *reader) emitItems(c *Context, items []turns.Item, each func(Message) error) {
	format := message.Lookup(c.Format)
	next := func(m Message) error {
		if item := &items[0]; item.IsAltered() {
			m.Body = format.Alter(m.Body, item)
			m.Tokens = item.Tokens
			m.IsAltered = true
			if item.Made {
				m.Seq = 0
			}
		}
		items = items[1:]
		return each(m)
	}
	for len(items) > 0 && r.err == nil {
		first, run := items[0].Pos.Seq(), 1
		for first > 0 && run < len(items) && items[run].Pos == turns.At(first+uint64(run)) {
			run++
		}
		left := len(items) - run
		if run == 1 {
			r.emitStored(c.messageKey(items[0].Pos), next)
		} else {
			r.emitMessages(c, first, first+uint64(run)-1, next)
		}
		if len(items) > left {
			r.missing(c.key(tableMessage))
		}
	}
}

// UsedTokens returns what Window would, for a context of this view and its own budget.
func (v *View) UsedTokens(c Context) (uint64, error) {
	w := Window{Context: c, UsedTokens: c.Window.Tokens}
	if c.Format != "" {
		v.selectOutlined(&w)
	} else if c.Window.Tokens > c.Policy.Budget {
		v.selectByCount(&w)
	}
	return w.UsedTokens, v.r.err
}

package fsm

import (
	"crypto/sha256"
	"iter"

	"github.com/rookery-store/rookery/internal/window"
)

// windowReader and windowStore keep a context's window entries for package window.
type windowReader struct {
	r *reader
	c *Context
}

type windowStore struct {
	windowReader
	t *txn
	// calls keeps a message of many results from decoding their call once for each.
	calls map[uint64]window.Entry
}

func (t *txn) windowStore(c *Context) window.Store {
	return &windowStore{windowReader: windowReader{&t.reader, c}, t: t}
}

func (w windowReader) Ascend(from uint64) iter.Seq[window.Entry] {
	return records[window.Entry](w.r, w.c.key(tableWindow).from(from), ascending)
}

func (w windowReader) Descend(from uint64) iter.Seq[window.Entry] {
	return records[window.Entry](w.r, w.c.key(tableWindow).from(from), descending)
}

func (w *windowStore) Get(pos uint64) (window.Entry, bool) {
	return get[window.Entry](w.r, w.c.key(tableWindow).number(pos))
}

func (w *windowStore) Put(e window.Entry) { put(w.t, w.c.key(tableWindow).number(e.Pos), e) }

func (w *windowStore) Delete(pos uint64) { w.t.delete(w.c.key(tableWindow).number(pos)) }

func (w *windowStore) AddCall(call window.Entry, ids []string) {
	put(w.t, w.c.key(tableCall).number(call.Pos), call)
	for _, id := range ids {
		put(w.t, w.callKey(id), call.Pos)
	}
}

func (w *windowStore) Call(id string) (window.Entry, bool) {
	pos, found := get[uint64](w.r, w.callKey(id))
	if !found {
		return window.Entry{}, false
	}
	call, found := w.calls[pos]
	if !found {
		if w.calls == nil {
			w.calls = map[uint64]window.Entry{}
		}
		call = need[window.Entry](w.r, w.c.key(tableCall).number(pos))
		w.calls[pos] = call
	}
	return call, w.r.err == nil
}

func (w *windowStore) callKey(id string) key {
	return w.c.key(tableCallID).hash(sha256.Sum256([]byte(id)))
}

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
		return Window{}, v.r.or(refusal)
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

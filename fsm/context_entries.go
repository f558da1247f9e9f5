package fsm

import (
	"crypto/sha256"
	"iter"
	"maps"

	"github.com/rookery-store/rookery/internal/contexts/window"
)

// windowReader reads a context's window entries for package window.
type windowReader struct {
	r *reader
	c *Context
}

// Ascend begins with the entries that are cheap to get. A scan has to look into every memtable
// and level, and most callers want only the first one or two.
func (w windowReader) Ascend(from uint64) iter.Seq[window.Entry] {
	if w.c.Policy.Strategy == window.SkipParts { // it changes entries while it iterates, and must not see that
		return w.scan(from, ascending)
	}
	return func(yield func(window.Entry) bool) {
		next := max(from, w.c.Window.Base+1)
		for first := next; next < first+2; next++ {
			e, found := w.stored(next)
			if !found {
				break
			}
			if !yield(w.Load(e)) {
				return
			}
		}
		w.scan(next, ascending)(yield)
	}
}

func (w windowReader) stored(pos uint64) (window.Entry, bool) {
	// A compaction deletes the entries up to Base, and leaves the cache alone.
	if e := w.r.sliding.get(entryKey{w.c.Serial, pos}); e != nil && pos > w.c.Window.Base {
		return *e, true
	}
	return get[window.Entry](w.r, w.c.key(tableWindow).number(pos))
}

func (w windowReader) Descend(from uint64) iter.Seq[window.Entry] { return w.scan(from, descending) }

func (w windowReader) scan(from uint64, dir direction) iter.Seq[window.Entry] {
	return func(yield func(window.Entry) bool) {
		for e := range records[window.Entry](w.r, w.c.key(tableWindow).from(from), dir) {
			if !yield(w.Load(e)) {
				return
			}
		}
	}
}

func (w windowReader) Load(e window.Entry) window.Entry {
	if e.Split {
		detail := mustGet[window.Entry](w.r, w.c.key(tableEntryDetail).number(e.Pos))
		e.Types, e.Needs = detail.Types, detail.Needs
	}
	return e
}

// windowStore changes the entries, for one command. The command must call flush.
type windowStore struct {
	windowReader
	t         *txn
	startWork int
	// calls keeps many results from decoding their call once for each.
	calls map[uint64]window.Entry
	// long holds the entries with long lists in them, as format 1 stores them. Each is
	// written once, by flush, however many results answer it.
	long map[uint64]window.Entry
	// longCallBytes counts the lists of such calls that have been read.
	longCallBytes int
}

func (t *txn) windowStore(c *Context) *windowStore {
	return &windowStore{windowReader: windowReader{&t.reader, c}, t: t, startWork: t.work}
}

func (w *windowStore) Limited() bool { return w.t.bounded() }

func (w *windowStore) Spent() bool { return w.t.spentSince(w.startWork) }

func (w *windowStore) Ascend(from uint64) iter.Seq[window.Entry] {
	if len(w.long) == 0 {
		return w.windowReader.Ascend(from)
	}
	return func(yield func(window.Entry) bool) {
		for e := range w.windowReader.Ascend(from) {
			if changed, found := w.long[e.Pos]; found {
				e = changed
			}
			if !yield(e) {
				return
			}
		}
	}
}

func (w *windowStore) Get(pos uint64) (window.Entry, bool) {
	e, found := w.long[pos]
	if found {
		return e, true
	}
	e, found = w.stored(pos)
	if isLong(e) {
		w.long = with(w.long, e)
	}
	return e, found
}

func (w *windowStore) Put(e window.Entry) {
	switch _, found := w.long[e.Pos]; {
	case found:
		w.long[e.Pos] = e
	case isLong(e) && !w.t.bounded():
		// Only its place is stored for now, since a later message may drop it again.
		w.long = with(w.long, e)
		w.save(tableWindow, window.Entry{Pos: e.Pos})
	default:
		w.save(tableWindow, e)
	}
}

func (w *windowStore) flush() {
	for _, e := range w.long {
		w.save(tableWindow, e)
	}
	w.long = nil
}

// save writes long lists only the first time. They never change, and stay until a purge.
func (w *windowStore) save(table table, e window.Entry) {
	if w.t.bounded() && isLong(e) {
		if k := w.c.key(tableEntryDetail).number(e.Pos); !e.Split && !w.t.has(k) {
			put(w.t, k, window.Entry{Types: e.Types, Needs: e.Needs})
		}
		e.Types = nil
		e.Needs = nil
		e.Split = true
	}
	put(w.t, w.c.key(table).number(e.Pos), e)
	switch k := (entryKey{w.c.Serial, e.Pos}); {
	case table != tableWindow:
	case w.c.Policy.Always && e.Needs == nil && listsSize(e) < 64:
		w.r.sliding.put(k, &e)
	default:
		w.r.sliding.forget(k)
	}
}

func listsSize(e window.Entry) int { return textsSize(e.Types) + 8*len(e.Needs) }

func isLong(e window.Entry) bool { return listsSize(e) > inlineSize }

func with(entries map[uint64]window.Entry, e window.Entry) map[uint64]window.Entry {
	if entries == nil {
		entries = map[uint64]window.Entry{}
	}
	entries[e.Pos] = e
	return entries
}

func (w *windowStore) Delete(pos uint64) {
	delete(w.long, pos)
	w.r.sliding.forget(entryKey{w.c.Serial, pos})
	w.t.delete(w.c.key(tableWindow).number(pos))
}

func (w *windowStore) DeleteRange(from, to uint64) {
	// An append usually drops an entry or two, which are not worth a scan.
	if to-from <= 4 {
		for pos := from; pos < to; pos++ {
			w.Delete(pos)
		}
		return
	}
	maps.DeleteFunc(w.long, func(pos uint64, _ window.Entry) bool { return from <= pos && pos < to })
	w.r.sliding.clear() // there may be too many to forget one by one
	w.t.deleteAll(span{w.c.key(tableWindow).number(from), w.c.key(tableWindow).number(to)})
}

func (w *windowStore) AddCall(call window.Entry, ids []string) {
	if _, stored := w.calls[call.Pos]; !stored {
		w.save(tableCall, call)
	}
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
	if found {
		return call, true
	}
	call = mustGet[window.Entry](w.r, w.c.key(tableCall).number(pos))
	if w.t.bounded() && isLong(call) {
		w.longCallBytes += listsSize(call)
		if w.longCallBytes > workBudget {
			return window.Entry{}, false // it is from before the upgrade, and too much to convert
		}
	}
	w.calls = with(w.calls, call)
	return call, w.r.err == nil
}

func (w *windowStore) callKey(id string) key {
	return w.c.key(tableCallID).hash(sha256.Sum256([]byte(id)))
}

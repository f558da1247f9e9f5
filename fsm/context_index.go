package fsm

import (
	"crypto/sha256"
	"iter"
	"math"
	"slices"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// listedStep is how coarse tableByTime is. Writes that follow each other closely, as those of
// one turn do, then move a context there only once. A list sorts within each step.
const listedStep Millis = 1 << 12

// Match asks that a top-level field of the metadata has a value: a string with that text, or
// a number, true or false that is written so.
type Match struct{ Field, Value string }

func matchesOf(metadata rawjson.Value) iter.Seq[Match] {
	return func(yield func(Match) bool) {
		for name, value := range metadata.Fields() {
			m := Match{name.Text(), value.Text()}
			if value.IsObject() || value.IsArray() || value.IsNull() {
				continue
			} else if !value.IsString() {
				m.Value = string(value)
			}
			if !yield(m) {
				return
			}
		}
	}
}

func (m Match) key() key {
	hash := sha256.Sum256(append(appendFrame(nil, m.Field), m.Value...))
	return append(tableByMetadata.key(), hash[:16]...)
}

// indexMetadata writes the difference between two states of a context's metadata. Either may be nil.
func (t *txn) indexMetadata(id string, before, after []byte) {
	if t.format() < 2 || slices.Equal(before, after) {
		return
	}
	gone := map[Match]bool{}
	for m := range matchesOf(before) {
		gone[m] = true
	}
	for m := range matchesOf(after) {
		if !gone[m] {
			t.set(m.key().last(id), nil)
		}
		delete(gone, m)
	}
	for m := range matchesOf(before) {
		if gone[m] {
			t.delete(m.key().last(id))
		}
	}
}

// byTimeKey sorts the latest time first.
func byTimeKey(listed Millis) key { return tableByTime.key().number(math.MaxUint64 - uint64(listed)) }

// listedAt returns the end of the step that a time is in, which is never 0.
func listedAt(updated Millis) Millis { return updated | (listedStep - 1) }

// listByTime moves a context to where its UpdatedAt belongs. The caller saves c.
func (t *txn) listByTime(id string, c *Context) {
	listed := listedAt(c.UpdatedAt)
	if t.format() < 2 || c.Listed == listed {
		return
	}
	if c.Listed > 0 {
		t.delete(byTimeKey(c.Listed).last(id))
	}
	c.Listed = listed
	t.set(byTimeKey(listed).last(id), nil)
}

// unindex is for a context that is purged.
func (t *txn) unindex(id string, c *Context) {
	if t.format() < 2 {
		return
	}
	t.indexMetadata(id, mustGet[contextSetup](&t.reader, c.key(tableContextSetup)).Metadata, nil)
	t.delete(byTimeKey(c.Listed).last(id))
	t.setSummaryDue(id, c, 0)
}

// indexContexts adds to the indexes as many contexts from a key on as one entry may.
func (t *txn) indexContexts(from key) {
	start := t.work
	t.Unindexed = nil
	for k, data := range t.scan(span{from, tableContext.key().end()}, ascending) {
		if t.spentSince(start) {
			t.Unindexed = slices.Clone(k)
			return
		}
		id, c := string(k[1:]), decode[Context](&t.reader, data)
		metadata := mustGet[contextSetup](&t.reader, c.key(tableContextSetup)).Metadata
		t.work += len(metadata)
		t.indexMetadata(id, nil, metadata)
		t.listByTime(id, &c)
		put(t, k, c)
		t.contexts.forget(id)
	}
}

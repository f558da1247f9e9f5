package fsm

import (
	"bytes"
	"errors"
	"fmt"
	"iter"

	"github.com/cockroachdb/pebble/v2"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

// reader reads keys. After a storage failure it finds nothing and keeps the
// error, which whoever finishes the work must check. That keeps the rules of
// the commands free of error handling for faults that they cannot act on.
type reader struct {
	source pebble.Reader
	// These are nil in a View, which must not see later changes.
	contexts *recent[string, Context]
	sliding  *recent[entryKey, window.Entry]
	archive  archiveReader
	err      error
}

func (r *reader) check(err error) {
	if r.err == nil && err != nil {
		if pebble.IsCorruptionError(err) {
			err = fmt.Errorf("%w: %w", dataformat.ErrCorrupt, err)
		}
		r.err = err
	}
}

// errOr returns the storage failure if there was one, else the refusal if any.
func (r *reader) errOr(refusal *Refusal) error {
	if r.err == nil && refusal != nil {
		return refusal
	}
	return r.err
}

// peek calls use with the value of a key, which is valid only during the call.
func (r *reader) peek(k key, use func([]byte)) bool {
	if r.err != nil {
		return false
	}
	value, closer, err := r.source.Get(k)
	if err != nil {
		if !errors.Is(err, pebble.ErrNotFound) {
			r.check(err)
		}
		return false
	}
	use(value)
	r.check(closer.Close())
	return r.err == nil
}

func (r *reader) has(k key) bool { return r.peek(k, func([]byte) {}) }

func (r *reader) hasAny(s span) bool {
	for range r.scan(s, ascending) {
		return true
	}
	return false
}

// bytes returns a copy of a value that must exist.
func (r *reader) bytes(k key) (value []byte) {
	if !r.peek(k, func(v []byte) { value = bytes.Clone(v) }) {
		r.missing(k)
	}
	return value
}

func (r *reader) missing(k key) {
	r.check(fmt.Errorf("%w: a record of table %#x is missing", dataformat.ErrCorrupt, k[0]))
}

func get[T record](r *reader, k key) (value T, found bool) {
	found = r.peek(k, func(data []byte) { value = decode[T](r, data) })
	return value, found
}

// mustGet returns a record that another one refers to.
func mustGet[T record](r *reader, k key) T {
	value, found := get[T](r, k)
	if !found {
		r.missing(k)
	}
	return value
}

func decode[T record](r *reader, data []byte) T {
	value, err := decodeRecord[T](data)
	r.check(err)
	return value
}

type direction bool

const (
	ascending  direction = false
	descending direction = true
)

// scan yields keys and values that are valid until the next is yielded.
func (r *reader) scan(s span, dir direction) iter.Seq2[key, []byte] {
	return func(yield func(key, []byte) bool) {
		if r.err != nil {
			return
		}
		it, err := r.source.NewIter(&pebble.IterOptions{LowerBound: s.lower, UpperBound: s.upper})
		if err != nil {
			r.check(err)
			return
		}
		defer func() { r.check(it.Close()) }()

		start, step := it.First, it.Next
		if dir == descending {
			start, step = it.Last, it.Prev
		}
		for ok := start(); ok && r.err == nil; ok = step() {
			value, err := it.ValueAndErr()
			r.check(err)
			if r.err != nil || !yield(it.Key(), value) {
				return
			}
		}
	}
}

func records[T record](r *reader, s span, dir direction) iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, data := range r.scan(s, dir) {
			if value := decode[T](r, data); r.err != nil || !yield(value) {
				return
			}
		}
	}
}

func only[T record](items iter.Seq[T], wanted func(T) bool) iter.Seq[T] {
	return func(yield func(T) bool) {
		for item := range items {
			if wanted(item) && !yield(item) {
				return
			}
		}
	}
}

// Page is a stretch of a list. Next is the cursor of the following one, or 0.
type Page[T record] struct {
	Items []T
	Next  uint64
}

// paginate takes size items, and the cursor of the last if more follow.
func paginate[T record](items iter.Seq[T], size int, cursor func(T) uint64) Page[T] {
	var page Page[T]
	for item := range items {
		if len(page.Items) == size {
			page.Next = cursor(page.Items[size-1])
			break
		}
		page.Items = append(page.Items, item)
	}
	return page
}

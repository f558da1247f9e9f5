package fsm

import (
	"cmp"
	"iter"
	"slices"
	"strings"
)

const (
	// maxSorted is the most contexts that a list by time sorts. With more, it reads tableByTime.
	maxSorted = 20_000
	// maxExamined is the most contexts that one page of a list looks at.
	maxExamined = 50_000
)

// IDRange is the ids that start with Prefix, or if Exact, that one id.
type IDRange struct {
	Prefix string
	Exact  bool
}

// Has reports whether an id is in the range.
func (r IDRange) Has(id string) bool {
	return id == r.Prefix || !r.Exact && strings.HasPrefix(id, r.Prefix)
}

// Filter selects the contexts that are in one of the ranges and have all of the metadata.
type Filter struct {
	// Ranges is in order of Prefix. They may overlap.
	Ranges   []IDRange
	Metadata []Match
}

// ListPlace is a context's place in a list. The zero ListPlace is before the first.
type ListPlace struct {
	UpdatedAt Millis
	ID        string
}

// byRecency puts the latest write first.
func byRecency(a, b ListPlace) int {
	return cmp.Or(cmp.Compare(b.UpdatedAt, a.UpdatedAt), cmp.Compare(a.ID, b.ID))
}

// lister reads one page.
type lister struct {
	*reader
	Filter
	// isIndexed is false until the upgrade, and for a moment after. Every context is then read.
	isIndexed bool
	examined  int
	// implied is the start of the keys of the index that the ids in hand came from.
	implied key
}

func (v *View) lister(f Filter) *lister {
	m, _ := get[meta](&v.r, tableMeta.key())
	return &lister{reader: &v.r, Filter: f, isIndexed: m.format() >= 2 && m.Unindexed == nil}
}

// Contexts calls each, in order of id, with the contexts after an id, until it returns false. If it
// has looked at too many that do not match, it stops and returns the id to go on after.
func (v *View) Contexts(f Filter, after string, each func(id string, c Context) bool) (resume string, err error) {
	l := v.lister(f)
	for id := range l.candidates(after) {
		if c, ok := l.load(id); ok && !each(id, c) {
			break
		} else if !ok && l.examined >= maxExamined {
			return id, v.r.err
		}
	}
	return "", v.r.err
}

// RecentContexts is Contexts in order of the last write, the latest first.
func (v *View) RecentContexts(f Filter, after ListPlace, each func(id string, c Context) bool) (resume ListPlace, err error) {
	l := v.lister(f)
	var ids []string
	isAll := len(f.Metadata) == 0 && slices.Contains(f.Ranges, IDRange{})
	isFew := !isAll || !l.isIndexed
	for id := range l.candidates("") {
		if !isFew {
			break
		}
		ids = append(ids, id)
		isFew = len(ids) <= maxSorted || !l.isIndexed
	}
	if isFew {
		l.emitSorted(ids, after, each)
		return ListPlace{}, v.r.err
	}

	l.implied = nil
	steps := tableByTime.key().all()
	if after != (ListPlace{}) {
		steps.lower = byTimeKey(listedAt(after.UpdatedAt))
	}
	ids = nil
	var step Millis
	for k := range v.r.scan(steps, ascending) {
		if listed := ^k.dueTime(); listed != step {
			if !l.emitSorted(ids, after, each) {
				return ListPlace{}, v.r.err
			}
			if l.examined >= maxExamined {
				return ListPlace{UpdatedAt: listed}, v.r.err
			}
			ids, step = nil, listed
		}
		if id := string(k[dueTimeEnd:]); slices.ContainsFunc(f.Ranges, func(r IDRange) bool { return r.Has(id) }) {
			ids = append(ids, id)
		} else {
			l.examined++
		}
	}
	l.emitSorted(ids, after, each)
	return ListPlace{}, v.r.err
}

// emitSorted reports whether each wants more.
func (l *lister) emitSorted(ids []string, after ListPlace, each func(string, Context) bool) bool {
	var places []ListPlace
	for _, id := range ids {
		c, ok := l.load(id)
		if place := (ListPlace{c.UpdatedAt, id}); ok && (after == ListPlace{} || byRecency(after, place) < 0) {
			places = append(places, place)
		}
	}
	slices.SortFunc(places, byRecency)
	for _, place := range places {
		if !each(place.ID, mustGet[Context](l.reader, contextKey(place.ID))) {
			return false
		}
	}
	return true
}

// load returns a context if it has the metadata.
func (l *lister) load(id string) (Context, bool) {
	l.examined++
	for _, m := range l.Metadata {
		if k := m.key(); l.isIndexed && !slices.Equal(k, l.implied) && !l.has(k.last(id)) {
			return Context{}, false
		}
	}
	c := mustGet[Context](l.reader, contextKey(id))
	if l.isIndexed || len(l.Metadata) == 0 {
		return c, l.err == nil
	}
	has := slices.Collect(matchesOf(mustGet[contextSetup](l.reader, c.key(tableContextSetup)).Metadata))
	return c, !slices.ContainsFunc(l.Metadata, func(m Match) bool { return !slices.Contains(has, m) })
}

// candidates yields in order the ids in the ranges that have the rarest of the metadata.
func (l *lister) candidates(after string) iter.Seq[string] {
	index := l.rarest()
	l.implied = index
	return func(yield func(string) bool) {
		for _, r := range l.Ranges {
			ids := slices.Clone(index).last(r.Prefix).all()
			if r.Exact {
				ids.upper = slices.Clone(index).last(r.Prefix + "\x00")
			}
			if after >= r.Prefix { // which also keeps a context from coming twice
				ids.lower = slices.Clone(index).last(after + "\x00")
			}
			if slices.Compare(ids.lower, ids.upper) >= 0 {
				continue
			}
			for k := range l.scan(ids, ascending) {
				after = string(k[len(index):])
				if !yield(after) {
					return
				}
			}
		}
	}
}

// rarest returns the start of the keys that end in the fewest ids to look at.
func (l *lister) rarest() key {
	if !l.isIndexed || len(l.Metadata) == 0 {
		return tableContext.key()
	}
	// Counting goes only so far, and further if all reach that.
	for limit := 1 << 10; len(l.Metadata) > 1 && limit < 4*maxSorted; limit *= 4 {
		for _, m := range l.Metadata {
			count := 0
			for range l.scan(m.key().all(), ascending) {
				count++
				if count == limit {
					break
				}
			}
			if count < limit {
				return m.key()
			}
		}
	}
	return l.Metadata[0].key()
}

// Describe adds to a context of this view its config and metadata.
func (v *View) Describe(c Context) (ContextInfo, error) {
	info := v.r.describe(c)
	return info, v.r.err
}

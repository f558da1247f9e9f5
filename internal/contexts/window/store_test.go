package window_test

import (
	"iter"
	"slices"

	"github.com/rookery-store/rookery/internal/contexts/window"
)

// memory is a Store that counts each operation, and each entry that a scan visits.
type memory struct {
	// entries is in the order of position.
	entries []window.Entry
	calls   map[string]window.Entry
	work    int
	// unlimited is as in format 1. spentAfter, unless it is 0, is the work from which Spent is true.
	unlimited  bool
	spentAfter int
}

func (m *memory) find(pos uint64) (int, bool) {
	m.work++
	return slices.BinarySearchFunc(m.entries, pos, func(e window.Entry, pos uint64) int { return int(e.Pos) - int(pos) })
}

func (m *memory) scan(from uint64, order func([]window.Entry) iter.Seq2[int, window.Entry]) iter.Seq[window.Entry] {
	return func(yield func(window.Entry) bool) {
		i, _ := m.find(from)
		for _, e := range order(slices.Clone(m.entries[i:])) {
			m.work++
			if !yield(e) {
				return
			}
		}
	}
}

func (m *memory) Ascend(from uint64) iter.Seq[window.Entry] { return m.scan(from, slices.All) }

func (m *memory) Descend(from uint64) iter.Seq[window.Entry] { return m.scan(from, slices.Backward) }

func (m *memory) Get(pos uint64) (window.Entry, bool) {
	if i, ok := m.find(pos); ok {
		return m.entries[i], true
	}
	return window.Entry{}, false
}

func (m *memory) Put(e window.Entry) {
	if i, ok := m.find(e.Pos); ok {
		m.entries[i] = e
	} else {
		m.entries = slices.Insert(m.entries, i, e)
	}
}

func (m *memory) Delete(pos uint64) {
	if i, ok := m.find(pos); ok {
		m.entries = slices.Delete(m.entries, i, i+1)
	}
}

func (m *memory) DeleteRange(from, to uint64) {
	first, _ := m.find(from)
	end, _ := m.find(to)
	m.entries = slices.Delete(m.entries, first, end)
}

func (*memory) Load(e window.Entry) window.Entry { return e }

func (m *memory) Limited() bool { return !m.unlimited }

func (m *memory) Spent() bool { return m.spentAfter > 0 && m.work > m.spentAfter }

func (m *memory) AddCall(call window.Entry, ids []string) {
	for _, id := range ids {
		m.work++
		m.calls[id] = call
	}
}

func (m *memory) Call(id string) (window.Entry, bool) {
	m.work++
	call, ok := m.calls[id]
	return call, ok
}

// conversation appends to a window as the state machine does. A message's seq
// is its index in sent, plus one.
type conversation struct {
	policy window.Policy
	state  window.State
	store  memory
	sent   []window.Traits
}

func newConversation(p window.Policy) *conversation {
	return &conversation{policy: p, store: memory{calls: map[string]window.Entry{}}}
}

func (c *conversation) append(t window.Traits) {
	c.sent = append(c.sent, t)
	c.state.Add(&c.store, uint64(len(c.sent)), t)
	c.state.Enforce(&c.store, c.policy)
}

var (
	system    = window.Traits{Tokens: 10, Types: []string{"text"}, System: true}
	user      = window.Traits{Tokens: 10, Types: []string{"text"}, OpensTurn: true}
	assistant = window.Traits{Tokens: 10, Types: []string{"text"}}
	reasoning = window.Traits{Tokens: 10, Types: []string{"reasoning"}}
)

func call(ids ...string) window.Traits {
	return window.Traits{Tokens: 10, Types: []string{"tool_call"}, Calls: ids}
}

func result(ids ...string) window.Traits {
	return window.Traits{Tokens: 10, Types: []string{"tool_result"}, Results: ids}
}

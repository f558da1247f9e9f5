package fsm_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rookery-store/rookery/fsm"
)

func (m *model) readContext() step {
	id, budget := m.contextID(), []int{0, 1 + m.IntN(150), 1 << 30}[m.IntN(3)]
	if m.percent(10) {
		return m.reading(id, "get "+id, (*modelContext).String)
	}
	return m.reading(id, fmt.Sprintf("window %s --budget=%d", id, budget), func(c *modelContext) string { return c.readWindow(budget) })
}

func (m *model) reading(id, line string, read func(*modelContext) string) step {
	return step{line, func() string {
		if c := m.contexts[id]; c != nil {
			return read(c)
		}
		return "refused NotFound"
	}}
}

func (c *modelContext) readWindow(budget int) string {
	p := c.policy
	if budget > 0 {
		p.budget = budget
	}
	returned := c.window.read(p)
	w := fsm.Window{
		Context: fsm.Context{Version: uint64(c.version)}, UsedTokens: uint64(returned.tokens()),
		Omitted: uint64(len(c.window.stored()) - len(returned)), NeedsCompaction: c.window.aboveTrigger(p),
	}
	var labels []string
	var seqs []uint64
	for _, msg := range returned {
		labels = append(labels, msg.label)
		if msg.seq > 0 {
			seqs = append(seqs, uint64(msg.seq))
		}
	}
	if len(seqs) > 0 {
		w.Live = fsm.Range{From: slices.Min(seqs), To: slices.Max(seqs)}
	}
	if len(seqs) < len(labels) && c.compacted > 0 {
		w.Summary = fsm.Range{From: 1, To: uint64(c.compacted)}
	}
	return showWindow(labels, w)
}

func (m *model) readHistory() step {
	id, limit, length := m.contextID(), m.IntN(8), 0
	if c := m.contexts[id]; c != nil {
		length = c.version
	}
	at := m.IntN(length + 3)
	switch m.IntN(5) {
	case 0:
		return m.listContexts()
	case 1:
		return m.readEvents(id, at, m.percent(70))
	case 2:
		return m.reading(id, fmt.Sprintf("messages %s --after=%d --limit=%d", id, at, limit), func(c *modelContext) string {
			rest := c.log[min(at, len(c.log)):]
			return rest[:min(limit, len(rest))].rows()
		})
	}
	offset, before := m.IntN(1+m.IntN(20)), []int{at, 1 << 30}[m.IntN(2)]
	return m.reading(id, fmt.Sprintf("tail %s --before=%d --offset=%d --limit=%d", id, before, offset, limit), func(c *modelContext) string {
		older := slices.DeleteFunc(slices.Clone(c.log), func(msg *modelMessage) bool { return msg.seq >= before })
		older = older[:max(0, len(older)-offset)]
		return older[max(0, len(older)-limit):].rows()
	})
}

func (w modelWindow) rows() string {
	var rows []string
	for _, msg := range w {
		rows = append(rows, fmt.Sprintf("%d=%s@%s", msg.seq, msg.label, msg.at))
	}
	return fmt.Sprint(rows)
}

func (m *model) readEvents(id string, cursor int, messages bool) step {
	line := fmt.Sprintf("events %s --after=%d", id, cursor)
	if !messages {
		line += " --no-messages"
	}
	return m.reading(id, line, func(c *modelContext) string {
		return fmt.Sprint(slices.DeleteFunc(slices.Clone(c.events[min(cursor, c.version):]), func(event string) bool {
			return !messages && !strings.Contains(event, "compaction")
		}))
	})
}

func (m *model) listContexts() step {
	prefix, after, size := m.pick("", "", "c", "c/", "d", "x"), m.pick("", "", "b", "c", "c/1", "c0", "d", "z"), 1+m.IntN(4)
	where, recent := m.pick("", "", "a:1.10", "b:1.10,c:1.10"), m.pick("", " --recent")
	return step{fmt.Sprintf("contexts --prefix=%s --after=%s --size=%d --where=%s%s", prefix, after, size, where, recent), func() string {
		ids := slices.Sorted(maps.Keys(m.contexts))
		if recent != "" {
			after = ""
			slices.SortStableFunc(ids, func(a, b string) int { return cmp.Compare(m.contexts[b].life.updated, m.contexts[a].life.updated) })
		}
		var rows []string
		for _, id := range ids {
			c := m.contexts[id]
			lacks := slices.ContainsFunc(list(where), func(pair string) bool { return !slices.Contains(c.metadata, `"`+pair[:1]+`"`+pair[1:]) })
			if strings.HasPrefix(id, prefix) && id > after && !lacks && len(rows) < size {
				rows = append(rows, fmt.Sprintf("%s=%d{%s}", id, c.version, strings.Join(c.metadata, ",")))
			}
		}
		return fmt.Sprint(rows)
	}}
}

package fsm_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rookery-store/rookery/fsm"
)

// talkID is the one context with outlines. It is a plain chat that is never cut, and is corrected all the time.
const talkID = "t"

type modelTalk struct {
	modelContext
	lastSeq int
	// seqs has those of the log, and of the messages removed from it.
	seqs    []int
	summary string
	// earlier has the summaries that a rewind may go back to.
	earlier []talkSummary
	// corrected has the seqs that were corrected since the last summary.
	corrected []int
	// body is the seq that followed the head.
	body    int
	changes []talkChange
}

type talkSummary struct {
	label   string
	through int
}

// talkChange spoils a summary that ends at or after a seq.
type talkChange struct{ version, seq int }

func (m *model) changeTalk() step {
	if m.talk == nil {
		m.talk = &modelTalk{}
		m.talk.policy = modelPolicy{strategy: "manual", budget: 1 << 30, limit: 200}
		return step{"put t --budget=1073741824 --keep-text", func() string {
			m.talk.created, m.talk.life.updated = m.now, m.now
			m.contexts[talkID] = &m.talk.modelContext
			return `manual config={"limit":200} budget=1073741824 version=0 seq=0` + fmt.Sprintf(" created=%s updated=%[1]s metadata={}", m.now)
		}}
	}
	c := m.talk
	m.messages++
	label, seq := fmt.Sprint(m.pick("u", "a"), m.messages), max(0, c.lastSeq+1-m.IntN(1+m.IntN(c.lastSeq+2)))
	var line string
	var apply func() string
	switch n := m.IntN(10); {
	case n < 5:
		label = m.pick(label, label, label, fmt.Sprint("system", m.messages))
		line, apply = fmt.Sprintf("append t %s --outlined", label), func() string { return c.append(label, m.now.String()) }
	case n < 6:
		line, apply = fmt.Sprint("rewind t ", seq), func() string { return c.rewind(seq) }
	case n < 8:
		label = m.pick(label, "")
		line, apply = fmt.Sprint("edit t ", seq, " ", label), func() string { return c.edit(seq, label) }
	default:
		based := c.version - m.IntN(1+min(c.version, 4))
		line, apply = fmt.Sprintf("summarize t %d %s --based=%d", seq, label, based), func() string { return c.summarize(seq, based, label) }
	}
	option, ifVersion := m.ifVersion(talkID)
	return m.sometimesKeyed(step{line + option, func() string {
		before := c.life.updated
		output := m.writeContext(talkID, ifVersion, func(*modelContext) string { return apply() })
		if strings.HasPrefix(output, "refused") {
			c.life.updated = before
		}
		return output
	}})
}

func (c *modelTalk) append(label, at string) string {
	c.lastSeq++
	c.version++
	c.seqs = append(c.seqs, c.lastSeq)
	c.log = append(c.log, &modelMessage{label: label, seq: c.lastSeq, at: at})
	c.events = append(c.events, fmt.Sprint("message ", c.lastSeq))
	if c.body == 0 && !strings.HasPrefix(label, "system") {
		c.body = c.lastSeq
	}
	return fmt.Sprintf("seq=%d version=%d tokens=10", c.lastSeq, c.version)
}

func (c *modelTalk) change(name string, seq, spoils int) {
	c.version++
	c.events = append(c.events, fmt.Sprintf("v%d:%s=%d", c.version, name, seq))
	c.changes = append(c.changes, talkChange{c.version, spoils})
}

func (c *modelTalk) rewind(to int) string {
	if to > c.lastSeq {
		return "refused Invalid"
	}
	c.log = slices.DeleteFunc(c.log, func(msg *modelMessage) bool { return msg.seq > to })
	loses := func(through int) bool {
		return to == 0 || slices.ContainsFunc(c.seqs, func(seq int) bool { return to < seq && seq <= through })
	}
	discards := c.summary != "" && loses(c.compacted)
	for c.summary != "" && loses(c.compacted) {
		c.summary, c.compacted = "", 0
		if last := len(c.earlier) - 1; last >= 0 {
			c.summary, c.compacted, c.earlier = c.earlier[last].label, c.earlier[last].through, c.earlier[:last]
		}
	}
	c.seqs = slices.DeleteFunc(c.seqs, func(seq int) bool { return seq > to })
	if c.summary == "" && (discards || c.body > to) {
		c.findBody()
	}
	c.change("rewind", to, to+1)
	return fmt.Sprintf("version=%d in_summary=%t", c.version, discards)
}

func (c *modelTalk) findBody() {
	c.body = 0
	if i := slices.IndexFunc(c.log, func(msg *modelMessage) bool { return !strings.HasPrefix(msg.label, "system") }); i >= 0 {
		c.body = c.log[i].seq
	}
}

func (c *modelTalk) edit(seq int, label string) string {
	i := slices.IndexFunc(c.log, func(msg *modelMessage) bool { return msg.seq == seq })
	switch {
	case i < 0:
		return "refused NotFound"
	case label == "":
		c.log = slices.Delete(c.log, i, i+1)
		c.change("remove", seq, seq)
	default:
		c.log[i].label = label
		c.change("replace", seq, seq)
	}
	isCovered := c.body <= seq && seq <= c.compacted
	c.corrected = append(c.corrected, seq)
	if label == "" && c.summary == "" && !slices.ContainsFunc(c.log, func(msg *modelMessage) bool { return msg.seq >= c.body }) {
		c.findBody()
	}
	if c.body == 0 && !strings.HasPrefix(label, "system") && label != "" {
		c.body = seq // a head that could still grow is found afresh
	}
	return fmt.Sprintf("version=%d in_summary=%t", c.version, isCovered)
}

func (c *modelTalk) summarize(through, based int, label string) string {
	switch {
	case slices.ContainsFunc(c.changes, func(ch talkChange) bool { return ch.version > based && ch.seq <= through }):
		return fmt.Sprint("refused VersionChanged current=", c.version)
	case through > c.lastSeq, through < c.compacted, c.body == 0, through < c.body:
		return "refused Invalid"
	}
	if slices.ContainsFunc(c.corrected, func(seq int) bool { return seq <= c.compacted }) {
		c.earlier = nil
	} else if c.summary != "" && c.compacted < through {
		c.earlier = append(c.earlier, talkSummary{c.summary, c.compacted})
	}
	c.summary, c.compacted, c.corrected = label, through, nil
	c.change("summary", through, 0)
	return fmt.Sprint("version=", c.version)
}

func (m *model) readTalk() step {
	c := m.talk
	limit, at := m.IntN(5), m.IntN(c.version+1)
	switch m.IntN(4) {
	case 0:
		return step{fmt.Sprintf("tail t --offset=%d --limit=%d", at%4, limit), func() string {
			older := c.log[:max(0, len(c.log)-at%4)]
			return older[max(0, len(older)-limit):].rows()
		}}
	case 1:
		return step{fmt.Sprintf("messages t --after=%d --limit=%d", at, limit), func() string {
			rest := slices.DeleteFunc(slices.Clone(c.log), func(msg *modelMessage) bool { return msg.seq <= at })
			return rest[:min(limit, len(rest))].rows()
		}}
	case 2:
		return step{fmt.Sprint("events t --after=", at), func() string { return c.eventsAfter(at) }}
	}
	return step{"window t", c.readWindow}
}

func (c *modelTalk) eventsAfter(version int) string {
	var rows []string
	for i, event := range c.events[version:] {
		if !strings.HasPrefix(event, "message") {
			rows = append(rows, event)
		}
		for _, msg := range c.log {
			if event == fmt.Sprint("message ", msg.seq) {
				rows = append(rows, fmt.Sprintf("v%d:%d=%s", version+i+1, msg.seq, msg.label))
			}
		}
	}
	return fmt.Sprint(rows)
}

func (c *modelTalk) readWindow() string {
	w := fsm.Window{Context: fsm.Context{Version: uint64(c.version)}}
	var head, rest []string
	for _, msg := range c.log {
		switch {
		case msg.seq < c.body:
			head = append(head, msg.label)
		case msg.seq > c.compacted:
			rest = append(rest, msg.label)
		default:
			continue
		}
		w.Live = fsm.Range{From: cmp.Or(w.Live.From, uint64(msg.seq)), To: uint64(msg.seq)}
	}
	if c.summary != "" {
		head = append(head, c.summary)
		w.Summary = fsm.Range{From: 1, To: uint64(c.compacted)}
	}
	w.UsedTokens = 10 * uint64(len(head)+len(rest))
	return showWindow(append(head, rest...), w)
}

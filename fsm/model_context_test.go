package fsm_test

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

type modelContext struct {
	policy                        modelPolicy
	version, compacted, summaries int
	log, window                   modelWindow
	// metadata holds members such as "a":1.
	metadata []string
	// events holds one for each version.
	events     []string
	created    time.Duration
	life       modelLife
	tombstoned bool
}

func (c *modelContext) String() string {
	text := fmt.Sprintf(`%s config={"limit":%d} budget=%d version=%d seq=%d created=%s updated=%s metadata={%s}`,
		c.policy.strategy, c.policy.limit, c.policy.budget, c.version, len(c.log), c.created, c.life.updated, strings.Join(c.metadata, ","))
	if c.life.ttl > 0 {
		text += fmt.Sprint(" ttl=", c.life.ttl)
	}
	if c.tombstoned {
		text += " tombstoned"
	}
	return text
}

// tombstonedID is the one context that is ever tombstoned.
const tombstonedID = "d"

var contextIDs = []string{"c", "c/1", "e", tombstonedID}

func (m *model) contextID() string { return m.pick(m.favourite, m.favourite, m.pick(contextIDs...)) }

// otherContextID is seldom the favourite.
func (m *model) otherContextID() string {
	for {
		if id := m.pick(contextIDs...); id != m.favourite || m.percent(10) {
			return id
		}
	}
}

// ifVersion returns an option, and the version in it or -1.
func (m *model) ifVersion(id string) (string, int) {
	c := m.contexts[id]
	if c == nil || m.percent(85) {
		return "", -1
	}
	version := c.version * m.IntN(2)
	return fmt.Sprint(" --if=", version), version
}

func (m *model) writeContext(id string, ifVersion int, write func(*modelContext) string) string {
	c := m.contexts[id]
	switch {
	case c == nil:
		return "refused NotFound"
	case c.tombstoned:
		return "refused Tombstoned"
	case ifVersion >= 0 && ifVersion != c.version:
		return fmt.Sprint("refused VersionChanged current=", c.version)
	}
	c.life.updated = m.now
	return write(c)
}

func (m *model) putContext() step {
	id := m.contextID()
	p := modelPolicy{
		strategy: m.pick("manual", "last_n", "last_n", "skip_parts", "skip_parts", "skip_parts"),
		budget:   10 + m.IntN(200), percent: 1 + m.IntN(100), limit: 1 + m.IntN(1+m.IntN(30)),
		skip:   list(m.pick("tool,reasoning", "tool,reasoning", "tool_call", "tool_res,image", "reason")),
		always: m.percent(40), keepSystem: m.percent(75),
	}
	line := fmt.Sprintf("put %s %s --budget=%d --ratio=%de-2 --limit=%d --skip=%s", id, p.strategy, p.budget, p.percent, p.limit, strings.Join(p.skip, ","))
	if p.always {
		line += " --always"
	}
	if !p.keepSystem {
		line += " --drop-system"
	}
	var ttl time.Duration
	if m.percent(30) {
		ttl = []time.Duration{2 * time.Second, time.Hour, 5 * time.Hour}[m.IntN(3)]
		line += fmt.Sprint(" --ttl=", ttl)
	}
	var metadata []string
	if m.percent(30) {
		metadata = m.members()
		line += " {" + strings.Join(metadata, ",") + "}"
	}
	return step{line, func() string {
		if m.contexts[id] == nil {
			m.contexts[id] = &modelContext{created: m.now}
		}
		return m.writeContext(id, -1, func(c *modelContext) string {
			c.life.set(m.now, ttl)
			c.policy = p
			if metadata != nil {
				c.metadata = metadata
			}
			return c.String()
		})
	}}
}

func (m *model) members() []string {
	members := []string{}
	for _, i := range m.Perm(4)[:m.IntN(4)] {
		members = append(members, fmt.Sprintf(`"%c":%s`, 'a'+i, m.pick("null", "1.10", `"},"`, `{"a":[]}`)))
	}
	return members
}

func (m *model) patchMetadata() step {
	id, patch := m.contextID(), m.members()
	return step{fmt.Sprintf("patch %s {%s}", id, strings.Join(patch, ",")), func() string {
		return m.writeContext(id, -1, func(c *modelContext) string {
			for _, member := range patch {
				name, value, _ := strings.Cut(member, ":")
				switch i := slices.IndexFunc(c.metadata, func(old string) bool { return strings.HasPrefix(old, name) }); {
				case i >= 0 && value == "null":
					c.metadata = slices.Delete(c.metadata, i, i+1)
				case i >= 0:
					c.metadata[i] = member
				case value != "null":
					c.metadata = append(c.metadata, member)
				}
			}
			return c.String()
		})
	}}
}

func (m *model) deleteContext() step {
	return step{"delete " + tombstonedID, func() string {
		c := m.contexts[tombstonedID]
		if c == nil {
			return "refused NotFound"
		}
		if !c.tombstoned {
			c.tombstoned, c.life.updated = true, m.now
		}
		return "ok"
	}}
}

// continueCut changes nothing, because the model's windows are cut in one step.
func (m *model) continueCut() step {
	id := m.contextID()
	return step{"continue " + id, func() string {
		if m.contexts[id] == nil {
			return "refused NotFound"
		}
		return "cutting=false"
	}}
}

func (m *model) message() modelMessage {
	m.messages++
	shape := m.pick("system", "developer", "system+think", "u", "u", "u", "u", "image", "a", "a", "a", "think", "a+think",
		"call", "call", "call", "call+call", "result", "result", "result", "result", "result+result", "u+result", "result+call")
	msg := modelMessage{tokens: m.IntN(1 + m.IntN(40))}
	var parts []string
	if m.percent(8) {
		shape += "+wide"
	}
	for name := range strings.SplitSeq(shape, "+") {
		if parts == nil {
			msg.role = shorthands[name].role
		}
		msg.types = append(msg.types, shorthands[name].partType)
		part, id := fmt.Sprint(name, m.messages), m.pick("", "p", "q", "r", "s", "t")
		switch name {
		case "wide":
			part = name
		case "call":
			msg.calls, part = append(msg.calls, id), part+":"+id
		case "result":
			msg.results, part = append(msg.results, id), part+":"+id
		}
		parts = append(parts, part)
	}
	msg.label = strings.Join(parts, "+")
	return msg
}

func (m *model) messageList(n int) (messages []modelMessage, words string) {
	for range n {
		msg := m.message()
		messages, words = append(messages, msg), fmt.Sprintf("%s %s/%d", words, msg.label, msg.tokens)
	}
	return messages, words
}

func (m *model) appendMessages() step {
	id := m.contextID()
	messages, words := m.messageList(1 + m.IntN(1+m.IntN(4)))
	option, ifVersion := m.ifVersion(id)
	return step{"append " + id + words + option, func() string {
		return m.writeContext(id, ifVersion, func(c *modelContext) string {
			before := len(c.log)
			for _, msg := range messages {
				msg.seq, msg.at = len(c.log)+1, m.now.String()
				c.append(&msg)
			}
			return fmt.Sprintf("seq=%d version=%d tokens=%d", len(c.log), c.version, c.log[before:].tokens())
		})
	}}
}

func (c *modelContext) append(msg *modelMessage) {
	c.version++
	c.log, c.events = append(c.log, msg), append(c.events, fmt.Sprintf("v%d:%d=%s", c.version, msg.seq, msg.label))
	c.window.add(msg)
	c.window.enforce(c.policy)
}

func (m *model) compact() step {
	id := m.contextID()
	messages, words := m.messageList(m.IntN(5))
	option, ifVersion := m.ifVersion(id)
	return step{"compact " + id + words + option, func() string {
		return m.writeContext(id, ifVersion, func(c *modelContext) string {
			c.window, c.compacted, c.summaries = nil, len(c.log), len(messages)
			for _, msg := range messages {
				c.window.add(&msg)
			}
			c.version++
			c.events = append(c.events, fmt.Sprintf("v%d:compaction=%d", c.version, c.compacted))
			return fmt.Sprint("version=", c.version)
		})
	}}
}

package fsm_test

import (
	"fmt"
	"maps"
	"slices"
	"time"
)

const draftLifetime = 10 * time.Minute

// modelFork is a copy on its way to becoming a context.
type modelFork struct {
	name  string
	child *modelContext
	// sent counts the steps that lines have been invented for.
	steps, sent int
	// stored says that the state has a draft of it.
	stored bool
	life   modelLife
}

// modelLife is a TTL that counts from the last write. The state looks at it at
// check, which only setting the TTL or an earlier look moves.
type modelLife struct{ ttl, updated, check time.Duration }

func (l *modelLife) set(now, ttl time.Duration) { *l = modelLife{ttl, now, now + ttl} }

func (l *modelLife) expires(now time.Duration) bool {
	if l.check <= now {
		l.check = l.updated + l.ttl
	}
	return l.ttl > 0 && l.updated+l.ttl <= now
}

func (m *model) expireContexts() {
	for id, c := range m.contexts {
		if c.life.expires(m.now) {
			m.forget(id)
		}
	}
	for _, f := range m.forks {
		f.stored = f.stored && !f.life.expires(m.now)
	}
}

// checks returns the times at which a Tick has something to look at.
func (m *model) checks() (times []time.Duration) {
	times = append(times, m.storage.due...)
	if r := m.nextDue(); r != nil {
		times = append(times, r.due)
	}
	for _, c := range m.contexts {
		if c.life.ttl > 0 {
			times = append(times, c.life.check)
		}
	}
	for _, f := range m.forks {
		if f.stored {
			times = append(times, f.life.check)
		}
	}
	return times
}

func (m *model) forget(id string) {
	delete(m.contexts, id)
	maps.DeleteFunc(m.successes, func(_ string, s modelSuccess) bool { return s.context == id })
}

func (m *model) purge(id string) step {
	return step{"purge " + id, func() string {
		if m.contexts[id] == nil {
			return "refused NotFound"
		}
		m.forget(id)
		return "ok"
	}}
}

// clone shares nothing that a later write changes.
func (c *modelContext) clone() *modelContext {
	child := *c
	child.metadata, child.log, child.events = slices.Clone(c.metadata), slices.Clone(c.log), slices.Clone(c.events)
	child.window = nil
	for _, msg := range c.window {
		twin := *msg
		twin.answers = nil
		for _, call := range msg.answers {
			twin.answers = append(twin.answers, child.window[slices.Index(c.window, call)])
		}
		child.window = append(child.window, &twin)
	}
	return &child
}

// upTo has the first messages of c, appended afresh.
func (c *modelContext) upTo(seq int) *modelContext {
	child := &modelContext{policy: c.policy, metadata: slices.Clone(c.metadata), life: c.life}
	for _, msg := range c.log[:seq] {
		twin := *msg
		twin.answers, twin.orphan = nil, false
		child.append(&twin)
	}
	return child
}

func (m *model) startFork() step {
	id, f := m.contextID(), &modelFork{name: fmt.Sprint("f", len(m.forks))}
	line, parent := fmt.Sprintf("copy %s %s", f.name, id), m.contexts[id]
	switch {
	case parent == nil:
		return step{line, func() string { return "refused NotFound" }}
	case m.percent(30):
		f.steps = len(parent.log) - m.IntN(1+m.IntN(len(parent.log)+1))
		f.child, line = parent.upTo(f.steps), fmt.Sprint(line, " --at=", f.steps)
	default:
		f.child, f.steps = parent.clone(), parent.version+parent.summaries
	}
	m.forks, m.forking = append(m.forks, f), append(m.forking, f)
	return step{line, func() string { return fmt.Sprint("steps=", f.steps) }}
}

func (m *model) continueFork() step {
	f := m.forking[m.IntN(len(m.forking))]
	if f.sent < f.steps && m.percent(60) {
		return m.extend(f)
	}
	m.forking = slices.DeleteFunc(m.forking, func(other *modelFork) bool { return other == f })
	switch n := m.IntN(10); {
	case n < 1:
		return step{"discard " + f.name, func() string { f.stored = false; return "ok" }}
	case n < 2 && f.sent < f.steps:
		return m.extend(f) // and then it is abandoned
	}
	return m.sometimesKeyed(m.finish(f))
}

func (m *model) extend(f *modelFork) step {
	from := f.sent
	f.sent += 1 + m.IntN(f.steps-from)
	return step{fmt.Sprintf("extend %s --from=%d --to=%d", f.name, from, f.sent), func() string {
		switch {
		case from == 0:
			f.stored = true
			f.life.set(m.now, draftLifetime)
		case !f.stored:
			return "refused Incomplete"
		}
		f.life.updated = m.now
		return "ok"
	}}
}

func (m *model) finish(f *modelFork) step {
	id, from := m.contextID(), f.sent
	if free := slices.IndexFunc(contextIDs, func(id string) bool { return m.contexts[id] == nil }); free >= 0 && m.percent(90) {
		id = contextIDs[free]
	}
	return step{fmt.Sprintf("finish %s %s --from=%d", id, f.name, from), func() string {
		switch {
		case m.contexts[id] != nil:
			return "refused Conflict"
		case from > 0 && !f.stored:
			return "refused Incomplete"
		}
		c := f.child.clone()
		c.created, c.tombstoned, f.stored = m.now, false, false
		c.life.set(m.now, c.life.ttl)
		m.contexts[id] = c
		if id != tombstonedID {
			m.favourite = id // so that later appends show whether it behaves as its parent would
		}
		return fmt.Sprintf("seq=%d version=%d", len(c.log), c.version)
	}}
}

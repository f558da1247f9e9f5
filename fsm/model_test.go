package fsm_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

// model invents script lines, and predicts their output. Of a refusal it
// predicts what comes before the message.
type model struct {
	*rand.Rand
	// format is the state's. A step of a later format must wait for the upgrade.
	format   int
	now      time.Duration
	contexts map[string]*modelContext
	talk     *modelTalk
	// favourite gets most of the writes, so that its history gets long.
	favourite string
	// forking holds those of the forks that have not ended.
	forks, forking []*modelFork
	messages       int
	roosts         []*modelRoost
	bodies         map[string]modelBody
	// chunks maps site/chunk to its referrers, newest first.
	chunks    map[string][]string
	successes map[string]modelSuccess
	keyed     []step
	// rollouts is in the order of their deploys, and offers in that of their waves.
	rollouts []*modelRollout
	offers   []*modelMachine
	storage  modelStorage
}

// step is a script line and its effect on the model.
type step struct {
	line  string
	apply func() string
}

type modelSuccess struct {
	line, output, context string
	at                    time.Duration
}

func newModel(random *rand.Rand) *model {
	return &model{
		Rand: random, favourite: "c", contexts: map[string]*modelContext{}, bodies: map[string]modelBody{},
		chunks: map[string][]string{}, successes: map[string]modelSuccess{},
		storage: modelStorage{used: map[string]time.Duration{}, quotas: map[string]int{}, uploadedIn: map[string]int{}, holds: map[int]time.Duration{}},
	}
}

func (m *model) percent(n int) bool { return m.IntN(100) < n }

func (m *model) pick(words ...string) string { return words[m.IntN(len(words))] }

func (m *model) write() step {
	if m.format >= 2 && m.percent(12) {
		return m.changeTalk()
	}
	if len(m.roosts) > 0 && m.percent(40) {
		return m.changeRollout()
	}
	if len(m.forking) > 0 && m.percent(40) {
		return m.continueFork()
	}
	if m.percent(8) {
		return m.changeStorage()
	}
	switch n := m.IntN(104); {
	case n < 5 && len(m.keyed) > 0:
		return m.keyed[m.IntN(len(m.keyed))]
	case n < 55:
		return m.sometimesKeyed(m.appendMessages())
	case n < 57:
		return m.sometimesKeyed(m.compact())
	case n < 63:
		return m.putContext()
	case n < 66:
		return m.patchMetadata()
	case n < 67:
		return m.deleteContext()
	case n < 79:
		return m.sometimesKeyed(m.publish())
	case n < 84:
		return m.sometimesKeyed(m.rollback())
	case n < 87:
		return m.describe()
	case n < 91:
		return m.upload()
	case n < 95:
		return m.mount()
	case n < 98:
		return m.purge(m.otherContextID())
	case n < 99:
		return step{"tick", m.tick}
	case n < 100 && m.format >= 2:
		return m.continueCut()
	}
	return m.changeRoost()
}

func (m *model) read() step {
	if m.talk != nil && m.percent(15) {
		return m.readTalk()
	}
	if m.percent(35) {
		return m.readRollout()
	}
	if m.percent(5) {
		return m.startFork()
	}
	if m.percent(8) {
		return m.readStorage()
	}
	if m.percent(20) {
		return m.readHistory()
	}
	if m.percent(60) {
		return m.readContext()
	}
	if m.percent(50) {
		return m.readVersion()
	}
	return m.readRoost()
}

func (m *model) sometimesKeyed(plain step) step {
	if m.percent(85) {
		return plain
	}
	key := " --key=" + m.pick("j", "k", "l")
	words := strings.Fields(plain.line)
	line, scope := plain.line+key, fmt.Sprint(words[:2], key)
	keyed := step{line, func() string {
		if first, ok := m.successes[scope]; ok && m.now-first.at < 24*time.Hour {
			if first.line != line {
				return "refused IdempotencyMismatch"
			}
			return "replayed " + first.output
		}
		output := plain.apply()
		if !strings.HasPrefix(output, "refused") {
			m.successes[scope] = modelSuccess{line, output, ownerOfKey(words[0], words[1]), m.now}
		}
		return output
	}}
	m.keyed = append(m.keyed, keyed)
	return keyed
}

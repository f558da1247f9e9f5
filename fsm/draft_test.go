package fsm_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rookery-store/rookery/fsm"
)

// An import's steps come from a client's file. Whatever they make must be a
// context that can be read, written, copied and purged.
func TestStepsInAnyOrderLeaveAUsableState(t *testing.T) {
	forEachSeed(t, func(t *testing.T, seed uint64) {
		d, m := newDriver(t), newModel(rand.New(rand.NewPCG(seed, 0)))
		for range 100 {
			d.now += fsm.Millis(m.IntN(2 * 60 * 1000))
			_, _, err := fsm.Decode[fsm.Context](d.commit(d.batch(m.hostileCommand(d)))[0])
			if _, refused := errors.AsType[*fsm.Refusal](err); err != nil && !refused {
				t.Fatal(err)
			}
			// The driver fails on any error but a refusal, and on a wrong sum of tokens.
			for _, line := range []string{m.appendMessages().line, "window c", "window c --budget=20", "events c", "copy f c"} {
				d.run(line)
			}
		}
		d.run("purge c")
		d.now += fsm.Millis(draftLifetime.Milliseconds())
		d.expect("tick", "ok")
		d.expect("keys", "none")
		d.expect("due", "-")
	})
}

func (m *model) hostileCommand(d *driver) []byte {
	extend := fsm.ExtendDraft{Draft: m.Uint64N(2), Begun: m.percent(50), Enforce: m.percent(50)}
	if m.percent(90) {
		extend.Policy = d.parse(m.putContext().line).policy()
	}
	for range m.IntN(12) {
		msg := m.message()
		extend.Steps = append(extend.Steps, fsm.Step{
			Kind:    []fsm.StepKind{fsm.MessageStep, fsm.MessageStep, fsm.MessageStep, fsm.SummaryStep, fsm.SummaryStep, fsm.CompactionStep}[m.IntN(6)],
			Message: parseMessage(d.tb, expand(fmt.Sprint(msg.label, "/", msg.tokens))), At: fsm.Millis(m.Uint64()), Dropped: m.percent(40),
		})
	}
	// A stray summary is refused, so most are made compactions, or little would be applied.
	for i, step := range extend.Steps {
		if step.Kind == fsm.SummaryStep && (i == 0 || extend.Steps[i-1].Kind == fsm.MessageStep) && m.percent(90) {
			extend.Steps[i].Kind = fsm.CompactionStep
		}
	}
	switch n := m.IntN(20); {
	case n < 7:
		return fsm.Encode(extend, nil)
	case n < 14:
		ttl := []fsm.Millis{0, 0, 1, -1, -epoch, math.MaxInt64, math.MinInt64}[m.IntN(7)]
		return fsm.Encode(fsm.FinishDraft{Last: extend, ID: "c", TTL: ttl, Tombstoned: m.percent(10)}, nil)
	case n < 15:
		return fsm.Encode(fsm.DiscardDraft{Draft: extend.Draft}, nil)
	case n < 18:
		return fsm.Encode(fsm.PurgeContext{ID: "c"}, nil)
	}
	return fsm.Encode(fsm.Tick{}, nil)
}

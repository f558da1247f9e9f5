package window_test

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/rookery-store/rookery/internal/contexts/window"
)

func TestACutInStepsEndsAsOneMadeAtOnce(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		whole, stepped := newConversation(window.Policy{Strategy: window.Manual}), newConversation(window.Policy{Strategy: window.Manual})
		whole.store.unlimited = true
		for range 5000 {
			next := whole.randomMessage(random)
			if random.IntN(500) == 0 {
				next = result(whole.sent[random.IntN(len(whole.sent))].Calls...)
			}
			next.System = false
			whole.append(next)
			stepped.append(next)
		}
		policy := window.Policy{
			Strategy: window.SkipParts, Budget: 1000, Ratio: 0.7, Limit: 1 + random.Uint64N(5000),
			SkipKinds: [][]string{{"tool", "reasoning"}, {"tool_call"}, {"tool_result"}}[seed%3],
		}
		whole.state.Enforce(&whole.store, policy)
		steps := 0
		for more := true; more; more = stepped.state.Cutting {
			stepped.store.spentAfter = stepped.store.work
			stepped.state.Enforce(&stepped.store, policy)
			steps++
		}
		if steps < 2 || whole.state.Cutting || !reflect.DeepEqual(stepped.store.entries, whole.store.entries) || stepped.state != whole.state {
			t.Errorf("seed %d: %d steps left %+v, and one left %+v", seed, steps, stepped.state, whole.state)
		}
	}
}

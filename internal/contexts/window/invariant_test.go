package window_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rookery-store/rookery/internal/contexts/window"
)

var (
	firstSeed = flag.Uint64("seed", 0, "seed of the first random run; 0 picks one")
	runs      = flag.Uint64("runs", 300, "number of random runs, each with the next seed")
)

// forEachSeed starts a conversation under a random policy for each seed.
func forEachSeed(t *testing.T, run func(seed uint64, random *rand.Rand, c *conversation)) {
	first := *firstSeed
	if first == 0 {
		first = 1 + rand.Uint64N(1<<40)
	}
	t.Logf("-seed %d -runs %d", first, *runs)
	for seed := first; seed < first+*runs; seed++ {
		random := rand.New(rand.NewPCG(seed, 0))
		c := newConversation(window.Policy{
			Strategy: []window.Strategy{window.Manual, window.LastN, window.SkipParts}[random.IntN(3)],
			Budget:   1 + random.Uint64N(200), Ratio: 0.7, Limit: 1 + random.Uint64N(12),
			SkipKinds: [][]string{{"tool", "reasoning"}, {"tool_call"}, {"tool_result"}, {"text"}}[random.IntN(4)],
			Always:    random.IntN(2) == 0, KeepSystem: random.IntN(4) > 0,
		})
		for range random.IntN(3) {
			c.append(system)
		}
		run(seed, random, c)
	}
}

// This test knows what must hold of any window, and nothing of where cuts fall.
func TestEveryCutKeepsTheInvariants(t *testing.T) {
	forEachSeed(t, func(seed uint64, random *rand.Rand, c *conversation) {
		for range 60 {
			c.append(c.randomMessage(random))
			for _, budget := range []uint64{1 + random.Uint64N(100), math.MaxUint64} {
				if err := c.checkRead(budget); err != nil {
					t.Fatalf("-seed %d: after %d messages under %+v, with budget %d: %v", seed, len(c.sent), c.policy, budget, err)
				}
			}
		}
	})
}

// randomMessage names a call by its seq. A result names a recent seq, which
// need not be a call's.
func (c *conversation) randomMessage(random *rand.Rand) window.Traits {
	seq := len(c.sent) + 1
	own := fmt.Sprint(seq)
	recent := func() string { return fmt.Sprint(seq - 1 - random.IntN(1+random.IntN(12))) }
	both := result(recent())
	both.Calls = []string{own}
	t := []window.Traits{
		system, user, user, assistant, reasoning, call(own), call(own), call(own),
		result(recent()), result(recent()), result(recent(), recent()), both,
	}[random.IntN(12)]
	t.Tokens = random.Uint64N(30)
	return t
}

func (c *conversation) checkRead(budget uint64) error {
	p := c.policy
	p.Budget = budget
	selection := c.state.Select(&c.store, p)
	var seqs []uint64
	var tokens uint64
	for _, place := range selection.Places {
		seqs = append(seqs, place.Seq)
		tokens += c.sent[place.Seq-1].Tokens
	}

	var problems []error
	need := func(holds bool, rule string) {
		if !holds {
			problems = append(problems, fmt.Errorf("%v breaks the rule: %s", seqs, rule))
		}
	}
	need(slices.IsSorted(seqs) && len(slices.Compact(slices.Clone(seqs))) == len(seqs), "messages are in order, once each")
	need(slices.Contains(seqs, uint64(len(c.sent))), "the newest is returned")
	need(selection.Tokens == tokens, "the tokens used are the sum")
	need(int(selection.Omitted)+len(seqs) == len(c.store.entries), "what is not returned is counted")
	need(budget < math.MaxUint64 || selection.Omitted == 0 && c.state.Tokens == tokens, "the totals are those of the entries")
	for i := 0; p.KeepSystem && i < len(c.sent) && c.sent[i].System; i++ {
		need(slices.Contains(seqs, uint64(i+1)), "the head stays")
	}
	for _, seq := range seqs {
		for i, earlier := range c.sent[:seq-1] {
			if len(earlier.Calls) > 0 && slices.Contains(c.sent[seq-1].Results, earlier.Calls[0]) {
				need(slices.Contains(seqs, uint64(i+1)), "a result has its call")
			}
		}
	}
	if tokens > budget && len(c.sent[len(c.sent)-1].Results) == 0 {
		body := slices.DeleteFunc(slices.Clone(seqs), func(seq uint64) bool { return p.KeepSystem && c.sent[seq-1].System })
		need(len(body) <= 1, "only the head, the newest and its calls exceed the budget")
	}
	return errors.Join(problems...)
}

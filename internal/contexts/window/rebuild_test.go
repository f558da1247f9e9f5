package window_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// rebuild knows only the messages and which of them are in the window, as a fork does.
func (c *conversation) rebuild() *conversation {
	twin := newConversation(c.policy)
	twin.sent = slices.Clone(c.sent)
	for i, t := range c.sent {
		add := twin.state.Pass
		if _, present := c.store.Get(uint64(i + 1)); present {
			add = twin.state.Add
		}
		add(&twin.store, uint64(i+1), t)
	}
	return twin
}

func TestARebuiltWindowGoesOnAsTheOriginal(t *testing.T) {
	forEachSeed(t, func(seed uint64, random *rand.Rand, c *conversation) {
		twin := c.rebuild()
		for range 60 {
			next := c.randomMessage(random)
			c.append(next)
			twin.append(next)
			if random.IntN(6) == 0 {
				twin = twin.rebuild()
			}
			got, want := twin.state.Select(&twin.store, c.policy), c.state.Select(&c.store, c.policy)
			if !reflect.DeepEqual(twin.store.entries, c.store.entries) || !reflect.DeepEqual(got, want) {
				t.Fatalf("-seed %d: after %d messages under %+v\n got: %v of %v\nwant: %v of %v",
					seed, len(c.sent), c.policy, got, twin.store.entries, want, c.store.entries)
			}
		}
	})
}

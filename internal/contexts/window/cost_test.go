package window_test

import (
	"fmt"
	"testing"

	"github.com/rookery-store/rookery/internal/contexts/window"
)

// Each workload gives the nth message of a conversation, and repeats every eight.
var workloads = map[string]func(n int) window.Traits{
	"chat": func(n int) window.Traits { return []window.Traits{user, assistant}[n%2] },
	"tools": func(n int) window.Traits {
		a, b, c := fmt.Sprint("a", n/8), fmt.Sprint("b", n/8), fmt.Sprint("c", n/8)
		return []window.Traits{user, reasoning, call(a, b), result(b), result(a), call(c), result(c), assistant}[n%8]
	},
	"one endless turn": func(n int) window.Traits {
		if n == 0 {
			return user
		}
		id := fmt.Sprint(n / 2)
		return []window.Traits{call(id), result(id)}[n%2]
	},
	"results after the next user message": func(n int) window.Traits {
		id := fmt.Sprint(n / 4)
		return []window.Traits{call(id), user, result(id), assistant}[n%4]
	},
	"unanswered calls":    func(n int) window.Traits { return []window.Traits{user, call(fmt.Sprint(n))}[n%2] },
	"results of no calls": func(n int) window.Traits { return []window.Traits{user, result("none")}[n%2] },
	"only system":         func(int) window.Traits { return system },
}

func TestAppendCostsTheSameAtAnyLength(t *testing.T) {
	for _, strategy := range []window.Strategy{window.Manual, window.LastN, window.SkipParts} {
		for name, workload := range workloads {
			t.Run(fmt.Sprint(strategy, "/", name), func(t *testing.T) {
				cost := func(history int, limit uint64) int {
					c := newConversation(window.Policy{
						Strategy: strategy, Budget: 10, Ratio: 0.7, Limit: limit, SkipKinds: []string{"tool", "reasoning"}, KeepSystem: true,
					})
					c.append(system)
					for n := range history + 48 {
						if n == history {
							c.store.work = 0
						}
						c.append(workload(n))
					}
					return c.store.work
				}
				short, longHistory, longWindow := cost(160, 24), cost(1600, 24), cost(1600, 240)
				if short == 0 || longHistory != short || longWindow != short {
					t.Errorf("48 appends cost %d operations, but %d with ten times the history and %d with ten times the window too", short, longHistory, longWindow)
				}
			})
		}
	}
}

func TestReadCostsWhatItReturns(t *testing.T) {
	cost := func(history int) int {
		c := newConversation(window.Policy{Strategy: window.Manual, Budget: 200, Ratio: 0.7, KeepSystem: true})
		c.append(system)
		for n := range history {
			c.append(workloads["tools"](n))
		}
		c.store.work = 0
		c.state.Select(&c.store, c.policy)
		return c.store.work
	}
	if short, long := cost(80), cost(1600); short == 0 || long != short {
		t.Errorf("a read costs %d operations in a short window and %d in a long one", short, long)
	}
}

package chaos

import (
	"maps"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// maxSteps is the work that the check of one object may take: seconds at most
// under the race detector, where a real check is allowed a minute.
const maxSteps = 500_000

// simulation plays a server that is the model itself, and one round of clients.
type simulation struct {
	*client
	contexts map[string]conversation
	roost    roost
	now      int64
}

func (s *simulation) apply(r request) (answer response) {
	if isRoost(r.path) {
		s.roost, answer = s.roost.step(r)
		return answer
	}
	before, parent := s.contexts[r.path], s.contexts[r.parent]
	r.copied = parent.content
	if r.kind == forkAt {
		r.copied = parent.upTo(r.atSeq)
	} else if r.kind == fork && !parent.exists {
		return response{status: http.StatusNotFound}
	}
	s.contexts[r.path], answer = before.step(r)
	return answer
}

// serve records a request that overlaps as many others as there are clients.
func (s *simulation) serve(r request, answer response) {
	s.now += 10
	call, done := s.now-s.rng.Int64N(5*clients), s.now+s.rng.Int64N(5*clients)
	s.add(porcupine.Operation{Input: r, Output: answer, Call: call, Return: done}, tc.Reply{Status: answer.status})
	s.learn(r, answer)
}

// simulate returns a round that starts with an outage, in which no write is
// answered and half are applied. That is the worst place for it: the unknown
// outcomes stay open for the rest of the round. extra is called once, well after.
func simulate(seed uint64, extra func(*simulation)) *history {
	s := &simulation{
		client:   newClient(newHistory(""), 0, seed, nil),
		contexts: map[string]conversation{permanent + "0": {exists: true}},
		roost:    roost{current: none, previous: none},
	}
	for i := range perRound + 200 {
		if i == perRound {
			s.now += 1000
			extra(s)
			s.now += 1000
		}
		r := s.choose(0)
		// Odd seeds leave one slot free, so that writes go on among the open ones.
		lost := i >= 20 && i < 220 && !r.kind.isRead() && (s.open[r.burdens()] < maxOpen-1 || seed%2 == 0)
		if !s.admit(r) {
			continue
		}
		var answer response
		if !lost || s.rng.IntN(2) == 0 {
			answer = s.apply(r)
		}
		if lost {
			answer = response{}
		}
		s.serve(r, answer)
	}
	s.now += 1000
	for path := range s.objects {
		r := request{kind: export, path: path}
		if isRoost(path) {
			r.kind = readRoost
		}
		answer := s.apply(r)
		s.add(porcupine.Operation{Input: r, Output: answer, Call: s.now, Return: s.now}, tc.Reply{Status: answer.status})
	}
	return s.history
}

// violations returns the objects that are not linearizable, and requires each verdict within maxSteps.
func violations(t *testing.T, h *history) (paths []string) {
	t.Helper()
	for path, ops := range settle(h.objects) {
		model, steps := modelOf(path), 0
		step := model.Step
		model.Step = func(before, input, output any) (bool, any) {
			steps++
			if steps > maxSteps {
				return false, nil
			}
			return step(before, input, output)
		}
		if porcupine.CheckOperationsTimeout(model, ops, time.Minute) != porcupine.Ok {
			paths = append(paths, path)
		}
		if steps > maxSteps {
			t.Errorf("the check of %s takes more than %d steps", path, maxSteps)
		}
	}
	return paths
}

func TestManyUnknownOutcomesAreCheckedQuickly(t *testing.T) {
	for seed := range uint64(10) {
		h := simulate(seed, func(*simulation) {})
		unknown := 0
		for _, op := range h.objects[permanent+"0"] {
			if op.Return == never {
				unknown++
			}
		}
		if unknown < 24 || h.open[scratch+"0"] < maxOpen-1 || h.open[roosts+"0"] < maxOpen-1 {
			t.Errorf("seed %d: only %d outcomes on the permanent context are unknown, and %v are open", seed, unknown, h.open)
		}
		if paths := violations(t, h); paths != nil {
			t.Errorf("seed %d: %v are said not to be linearizable", seed, paths)
		}
	}
}

func TestTheCheckFindsFaultsAmongUnknownOutcomes(t *testing.T) {
	const c0, s0, r0, child = permanent + "0", scratch + "0", roosts + "0", children + "x"
	one, two := request{kind: appendMessage, path: c0, messages: "x "}, request{kind: appendBatch, path: c0, messages: "x y "}
	half := request{kind: appendMessage, path: c0, messages: "y "}
	summary := request{kind: compact, path: c0, messages: "x "}
	whole := request{kind: fork, path: child, parent: c0}
	for _, fault := range []struct {
		name, path string
		// The client sends asked and, unless unknown, gets the right answer. The server does done.
		asked   request
		unknown bool
		done    []request
	}{
		{"a lost append", c0, one, false, nil},
		{"a doubled append", c0, one, false, []request{one, one}},
		{"a doubled append of unknown outcome", c0, one, true, []request{one, one}},
		{"the start of a batch", c0, two, true, []request{one}},
		{"the end of a batch", c0, two, true, []request{half}},
		{"an append against its guard", c0, request{kind: appendMessage, path: c0, messages: "x ", guarded: true}, true, []request{one}},
		{"a lost compaction", c0, summary, false, nil},
		{"a doubled compaction", c0, summary, false, []request{summary, summary}},
		{"a lost fork", child, whole, false, nil},
		{"half a fork", c0, whole, true, []request{{kind: forkAt, path: child, parent: c0, atSeq: 3}}},
		{"a lost purge", s0, request{kind: purge, path: s0}, false, nil},
		{"a lost publish", r0, request{kind: publish, path: r0, letter: 'z'}, false, nil},
	} {
		t.Run(fault.name, func(t *testing.T) {
			h := simulate(1, func(s *simulation) {
				do := func(r request) {
					answer := s.apply(r)
					s.admit(r)
					s.serve(r, answer)
					s.now += 1000
				}
				do(request{kind: create, path: s0})
				do(request{kind: appendMessage, path: s0, messages: "kept "})

				rehearsal := simulation{contexts: maps.Clone(s.contexts), roost: s.roost}
				answer := rehearsal.apply(fault.asked)
				if fault.unknown {
					answer = response{}
				}
				for _, r := range fault.done {
					s.apply(r)
				}
				s.admit(fault.asked)
				s.serve(fault.asked, answer)
				s.now += 1000
				do(request{kind: readWindow, path: s0})
			})
			if paths := violations(t, h); !slices.Contains(paths, fault.path) {
				t.Errorf("the violations are in %v, not in %s", paths, fault.path)
			}
		})
	}
}

package fsm_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

func TestALargeCommandAppliesWholeOrNotAtAll(t *testing.T) {
	body := []byte(`{"text":"` + string(bytes.Repeat([]byte("0123456"), 400_000)) + `"}`)
	sequence, last := fsm.Split(7, fsm.Encode(fsm.Append{ID: "c", Messages: []fsm.NewMessage{{Body: body}}}, nil))
	fragments := slices.Collect(sequence)
	if weight := fsm.Weight(fsm.EncodeBatch(1, 1, 1, [][]byte{last})); len(fragments) != 6 || len(last) > 100 || weight < len(body) {
		t.Fatalf("%d fragments, then %d bytes that weigh %d", len(fragments), len(last), weight)
	}
	newTerm := fsm.BeginTerm{SigningKey: []byte("key")}

	for name, test := range map[string]struct {
		sent    [][]byte
		between func(*replica)
		whole   bool
	}{
		"in order":               {fragments, func(*replica) {}, true},
		"across a new leader":    {fragments, func(r *replica) { succeed(r, newTerm) }, true},
		"with one missing":       {slices.Delete(slices.Clone(fragments), 2, 3), func(*replica) {}, false},
		"without the last":       {fragments[:5], func(*replica) {}, false},
		"after they have lapsed": {fragments, func(r *replica) { r.now += 11 * 60_000; succeed(r, newTerm) }, false},
	} {
		r := newReplica(t)
		succeed(r, fsm.PutContext{ID: "c", Policy: window.Policy{Budget: 1, Strategy: window.Manual}})
		for _, fragment := range test.sent {
			r.commit(r.batch(fragment))
		}
		test.between(r)
		for _, whole := range []bool{test.whole, false} { // the fragments are used up
			_, _, err := fsm.Decode[fsm.Appended](r.commit(r.batch(last))[0])
			if refusal, _ := errors.AsType[*fsm.Refusal](err); whole != (err == nil) || !whole && refusal.Reason != fsm.Incomplete {
				t.Errorf("%s: %v", name, err)
			}
		}

		stored, view := 0, r.view()
		check(t, view.Tail(recordOf(t, view), 1<<60, 0, 10, func(m fsm.Message) error {
			stored++
			if !bytes.Equal(m.Body, body) {
				t.Errorf("%s: the message has changed", name)
			}
			return nil
		}))
		view.Close()
		if stored > 1 || (stored == 1) != test.whole {
			t.Errorf("%s: %d messages", name, stored)
		}
	}
}

func TestAbandonedFragmentsExpireByThemselves(t *testing.T) {
	d := newDriver(t)
	fragments, last := fsm.Split(7, fsm.Encode(fsm.Append{ID: "c", Messages: []fsm.NewMessage{{Body: make([]byte, 2<<20)}}}, nil))
	for fragment := range fragments {
		d.commit(d.batch(fragment))
	}
	d.expect("due", "10m0.001s")
	d.run("clock 10m0.001s")
	d.tickUntilIdle()
	d.expect("due", "-")
	_, _, err := fsm.Decode[fsm.Appended](d.commit(d.batch(last))[0])
	if got := showRefusal(t, err); !strings.HasPrefix(got, "refused Incomplete") {
		t.Error(got)
	}
}

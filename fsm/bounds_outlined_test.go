package fsm_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

func outlined(role turns.Role, parts ...turns.Part) fsm.NewMessage {
	return fsm.NewMessage{Body: []byte(`{"role":"user","content":"a"}`), Outline: &turns.Outline{Role: role, Tokens: 10, Parts: parts}}
}

func TestSmallCommandsOnALongOutlinedContext(t *testing.T) {
	d := newDriver(t)
	put := fsm.PutContext{ID: "c", Format: "anthropic", Policy: window.Policy{Strategy: window.Manual, Budget: 1000, Ratio: 0.7, Target: 0.4}}
	succeed(d.replica, put)
	add := func(messages ...fsm.NewMessage) fsm.Append {
		return fsm.Append{ID: "c", Format: put.Format, Messages: messages}
	}
	user := outlined(turns.User)
	within(d, 0, add(outlined(turns.Model, slices.Repeat([]turns.Part{{Kind: turns.Call, ID: "call"}}, 100_000)...)))
	for range 60 {
		succeed(d.replica, add(slices.Repeat([]fsm.NewMessage{user}, 1000)...))
	}
	within(d, forARecord, fsm.Correct{ID: "c", Seq: 1})
	within(d, forARecord, fsm.Summarize{ID: "c", Format: put.Format, Summary: []fsm.NewMessage{user}, Through: 100, BasedOn: 60_002})
	put.Policy.Strategy = window.Trim
	within(d, forARecord, put)
	within(d, forARecord, add(user))
	if got := succeed(d.replica, fsm.ContinueCut{ID: "c"}).Turns.Count; got != 40 {
		t.Errorf("the window has %d messages, want 40", got)
	}
	within(d, forAJob, fsm.Rewind{ID: "c"})
}

func TestTheLargestIndexOfMetadata(t *testing.T) {
	d := newDriver(t)
	id := strings.Repeat("c", 256)
	metadata := "{" + strings.Join(numbered(`"%x":1`, 7700), ",") + "}"
	within(d, forAJob, fsm.PutContext{ID: id, Policy: window.Policy{Strategy: window.Manual}, Metadata: []byte(metadata)})
	within(d, forMetadata+64*kib, fsm.PatchMetadata{ID: id, Patch: []byte(`{"0":2}`)})
	within(d, forAJob, fsm.PurgeContext{ID: id})
	d.expect("keys", "none")
}

// Some of these lists are too long to sort, or match too seldom to fill a page.
func TestManyContextsFromBeforeTheUpgradeAreListed(t *testing.T) {
	const count = 70_000
	d := newDriverAt(t, 1)
	for first := 0; first < count; first += 1000 {
		var commands [][]byte
		for i := first; i < first+1000; i++ {
			metadata := fmt.Appendf(nil, `{"user":%d,"old":%t,"app":"a"}`, i%10_000, i < 21_000)
			commands = append(commands, fsm.Encode(fsm.PutContext{ID: fmt.Sprintf("%05d", i), Metadata: metadata}, nil))
		}
		d.now += 3000
		d.commit(d.batch(commands...))
	}
	first := func(matches ...fsm.Match) (id string, pages int) {
		v := d.view()
		defer v.Close()
		filter := fsm.Filter{Ranges: []fsm.IDRange{{}}, Metadata: matches}
		for place := (fsm.ListPlace{}); id == ""; pages++ {
			var err error
			place, err = v.RecentContexts(filter, place, func(found string, _ fsm.Context) bool { id = found; return false })
			check(t, err)
		}
		return id, pages
	}
	within(d, forAJob, fsm.Upgrade{Format: 2})
	if id, _ := first(fsm.Match{Field: "user", Value: "7"}); id != "60007" {
		t.Errorf("while the index is built, the first is %s", id)
	}
	for d.run("due") != "-" {
		within(d, forAJob, fsm.Tick{})
	}
	for want, matches := range map[string][]fsm.Match{
		"69000 1": nil, "69000 1 ": {{Field: "app", Value: "a"}}, "60007 1": {{Field: "app", Value: "a"}, {Field: "user", Value: "7"}}, "20000 1": {{Field: "old", Value: "true"}},
	} {
		if id, pages := first(matches...); fmt.Sprint(id, " ", pages) != strings.TrimSpace(want) {
			t.Errorf("%v: the first is %s, on page %d; want %s", matches, id, pages, want)
		}
	}
}

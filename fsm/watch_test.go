package fsm_test

import "testing"

func fired(changed <-chan struct{}) bool {
	select {
	case <-changed:
		return true
	default:
		return false
	}
}

func TestWatchFiresForChangesToItsContext(t *testing.T) {
	d := newDriver(t)
	w := d.store.Watch("c")
	defer w.Close()
	for _, test := range []struct {
		line string
		want bool
	}{
		{"put c", true}, {"put c/1", false}, {"append c/1 u1", false},
		{"append c u1 --key=k", true}, {"append c u1 --key=k", false}, {"append c u2 --if=0", false},
		{"compact c system", true}, {"put c --ttl=1s", true}, {`patch c {"a":1}`, true},
		{"copy f c", false}, {"delete c", true}, {"delete c", false}, {"purge c", true},
		{"extend f --to=1", false}, {"finish c f --from=1", true},
		{"tick", false}, {"clock 1s", false}, {"tick", true},
	} {
		changed := w.Changed()
		if output := d.run(test.line); fired(changed) != test.want {
			t.Errorf("%s (%s): fired is %v", test.line, output, !test.want)
		}
	}
}

func TestWatchFiresForARestore(t *testing.T) {
	d := withCheckpoint(t)
	w := d.store.Watch("c")
	defer w.Close()
	changed := w.Changed()
	check(t, d.store.Restore("/data/checkpoint"))
	if !fired(changed) {
		t.Error("the watcher was not told")
	}
}

func TestWatchersComeAndGoIndependently(t *testing.T) {
	d := newDriver(t)
	for range 2 { // the second time, after the id's last watcher has gone
		first, second, leaving := d.store.Watch("c"), d.store.Watch("c"), d.store.Watch("c")
		one, other := first.Changed(), second.Changed()
		leaving.Close()
		d.expect("put c", "manual")
		if !fired(one) || !fired(other) {
			t.Errorf("of two watchers, fired are: %v, %v", fired(one), fired(other))
		}
		first.Close()
		second.Close()
	}
}

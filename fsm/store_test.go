package fsm_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/base/durable"
)

// withCheckpoint has u1 in /data/checkpoint, and a1 after it.
func withCheckpoint(t *testing.T) *driver {
	d := newDriver(t)
	d.expect("put c", "manual")
	d.expect("append c u1", "seq=1")
	check(t, d.store.Checkpoint("/data/checkpoint"))
	d.expect("append c a1", "seq=2")
	return d
}

func TestViewOutlivesWritesAndRestore(t *testing.T) {
	d := withCheckpoint(t)
	v := d.view()
	d.expect("append c u2", "seq=3")
	check(t, d.store.Restore("/data/checkpoint"))
	d.expect("window c", "[u1]")

	got, err := queryWindow(d, v, d.parse("window c"))
	v.Close()
	if !strings.HasPrefix(got, "[u1 a1]") || err != nil {
		t.Errorf("the old view has %s (%v), want [u1 a1]", got, err)
	}
	if names, err := d.fs.List("/data/state"); len(names) != 1 || err != nil {
		t.Errorf("with the last view closed the state directory has %v (%v), want one generation", names, err)
	}
}

func TestPowerLossKeepsCheckpointsAndRestores(t *testing.T) {
	d := withCheckpoint(t)
	d.restartOn(d.fs.CrashClone(vfs.CrashCloneCfg{}))
	d.expect("window c", "[u1]")

	d.replay(0)
	d.expect("restart", "")
	d.expect("window c", "[u1 a1]")
	check(t, d.store.Restore("/data/checkpoint"))
	d.restartOn(d.fs.CrashClone(vfs.CrashCloneCfg{}))
	d.expect("window c", "[u1]")
}

func TestFailedRestoreKeepsTheState(t *testing.T) {
	for name, spoil := range map[string]func(fs vfs.FS, path string) error{
		"no files": func(fs vfs.FS, path string) error { return fs.Remove(path) },
		"damaged tables": func(fs vfs.FS, path string) error {
			if !strings.HasSuffix(path, ".sst") {
				return nil
			}
			return durable.Replace(fs, path, strings.NewReader("not a table"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := withCheckpoint(t)
			check(t, d.store.Checkpoint("/data/bad"))
			files, err := d.fs.List("/data/bad")
			check(t, err)
			for _, file := range files {
				check(t, spoil(d.fs, "/data/bad/"+file))
			}

			if _, err := fsm.CheckCheckpoint(options(d.fs, "/data/bad")); !errors.Is(err, dataformat.ErrCorrupt) {
				t.Errorf("CheckCheckpoint: %v, want ErrCorrupt", err)
			}
			if err := d.store.Restore("/data/bad"); !errors.Is(err, dataformat.ErrCorrupt) {
				t.Errorf("Restore: %v, want ErrCorrupt", err)
			}
			d.expect("restart", "")
			d.expect("window c", "[u1 a1]")
			check(t, d.store.Restore("/data/checkpoint"))
			d.expect("window c", "[u1]")
		})
	}
}

func TestClosedStore(t *testing.T) {
	d := withCheckpoint(t)
	check(t, d.store.Close())
	_, viewErr := d.store.View()
	_, applyErr := d.store.Apply(d.log)
	for name, err := range map[string]error{
		"View": viewErr, "Apply": applyErr, "Flush": d.store.Flush(),
		"Checkpoint": d.store.Checkpoint("/data/late"), "Restore": d.store.Restore("/data/checkpoint"),
	} {
		if !errors.Is(err, fsm.ErrClosed) {
			t.Errorf("%s: %v, want ErrClosed", name, err)
		}
	}
}

func TestWaitApplied(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newReplica(t)
		ctx, cancel := context.WithCancel(t.Context())
		second, never := make(chan error, 1), make(chan error, 1)
		go func() { second <- r.store.WaitApplied(ctx, 2) }()
		go func() { never <- r.store.WaitApplied(ctx, 3) }()

		r.commit(nil)
		synctest.Wait()
		if len(second) > 0 {
			t.Error("the wait for entry 2 ended at entry 1")
		}
		r.commit(nil)
		check(t, <-second)
		cancel()
		if err := <-never; !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled wait returned %v", err)
		}
	})
}

func TestFirstSigningKeyStays(t *testing.T) {
	r := newReplica(t)
	for _, key := range []string{"", "first", "second"} {
		succeed(r, fsm.BeginTerm{SigningKey: []byte(key)})
	}
	r.restartOn(r.fs)
	if got := r.store.SigningKey(); !slices.Equal(got, []byte("first")) {
		t.Errorf("the signing key is %q, want the first that is not empty", got)
	}
}

// The batch is a new one, so that only the index can keep it from applying.
func TestAnAppliedIndexIsSkipped(t *testing.T) {
	d := withCheckpoint(t)
	before := d.digest()
	batch := d.batch(fsm.Encode(fsm.DeleteContext{ID: "c"}, nil))
	for _, index := range []uint64{before.Applied, before.Applied - 1} {
		_, err := d.store.Apply([]fsm.Entry{{Index: index, Time: d.now, Batch: batch}})
		check(t, err)
		if got := d.digest(); got != before {
			t.Errorf("entry %d took the state from %v to %v", index, before, got)
		}
	}
}

func TestCheckCheckpointFindsDamageAnywhereInATable(t *testing.T) {
	d := withCheckpoint(t)
	opts := options(d.fs, "/data/checkpoint")
	if applied, err := fsm.CheckCheckpoint(opts); err != nil || applied == 0 {
		t.Fatalf("a sound checkpoint has applied %d: %v", applied, err)
	}
	files, err := d.fs.List(opts.Dir)
	check(t, err)
	path := d.fs.PathJoin(opts.Dir, files[slices.IndexFunc(files, func(name string) bool { return strings.HasSuffix(name, ".sst") })])
	f, err := d.fs.Open(path)
	check(t, err)
	table, err := io.ReadAll(f)
	check(t, errors.Join(err, f.Close()))
	for at := 0; at < len(table); at += 7 {
		damaged := bytes.Clone(table)
		damaged[at] ^= 1
		check(t, durable.Replace(d.fs, path, bytes.NewReader(damaged)))
		if _, err := fsm.CheckCheckpoint(opts); !errors.Is(err, dataformat.ErrCorrupt) {
			t.Errorf("byte %d of %d: %v, want ErrCorrupt", at, len(table), err)
		}
	}
}

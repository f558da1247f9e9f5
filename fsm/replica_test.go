package fsm_test

import (
	"log/slog"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/fsm"
)

// epoch is the time of a replica's first entry. Tests show times relative to it.
const epoch fsm.Millis = 1_700_000_000_000

// replica is a Store in memory, with the log and the clock that Raft would supply.
type replica struct {
	tb      testing.TB
	fs      *vfs.MemFS
	store   *fsm.Store
	log     []fsm.Entry
	now     fsm.Millis
	batches uint64
}

// newReplica returns one that is empty, and so in format 1.
func newReplica(tb testing.TB) *replica {
	r := &replica{tb: tb, fs: vfs.NewCrashableMem(), now: epoch}
	r.open()
	tb.Cleanup(func() { check(tb, r.store.Close()) })
	return r
}

// upgrade uses an entry without a time, so that it does not move the clock.
func (r *replica) upgrade(format int) {
	now := r.now
	r.now = 0
	succeed(r, fsm.Upgrade{Format: format})
	r.now = now
}

func options(fs vfs.FS, dir string) fsm.Options {
	return fsm.Options{FS: fs, Dir: dir, Log: slog.New(slog.DiscardHandler)}
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func (r *replica) open() {
	store, err := fsm.Open(options(r.fs, "/data/state"))
	check(r.tb, err)
	r.store = store
}

// restartOn closes the store and opens the one in fs.
func (r *replica) restartOn(fs *vfs.MemFS) {
	check(r.tb, r.store.Close())
	r.fs = fs
	r.open()
}

// replay applies the log from a position, which may be one that was applied before.
func (r *replica) replay(from uint64) {
	_, err := r.store.Apply(r.log[from:])
	check(r.tb, err)
}

func (r *replica) nextEntry(batch []byte) fsm.Entry {
	return fsm.Entry{Index: uint64(len(r.log)) + 1, Time: r.now, Batch: batch}
}

// commit puts a batch in the log and returns the outcomes of its commands.
func (r *replica) commit(batch []byte) [][]byte {
	r.log = append(r.log, r.nextEntry(batch))
	applied, err := r.store.Apply(r.log[len(r.log)-1:])
	check(r.tb, err)
	outcomes, err := fsm.SplitOutcomes(applied[0])
	check(r.tb, err)
	return outcomes
}

// batch numbers commands as the next batch of session 0.
func (r *replica) batch(commands ...[]byte) []byte {
	r.batches++
	return fsm.EncodeBatch(r.store.Format(), 0, r.batches, commands)
}

// succeed applies a command that must not be refused.
func succeed[R fsm.Result](r *replica, cmd fsm.Command[R]) R {
	r.tb.Helper()
	result, _, err := fsm.Decode[R](r.commit(r.batch(fsm.Encode(cmd, nil)))[0])
	check(r.tb, err)
	return result
}

func (r *replica) view() *fsm.View {
	v, err := r.store.View()
	check(r.tb, err)
	return v
}

// recordOf returns the context c, which must exist.
func recordOf(tb testing.TB, v *fsm.View) fsm.Context {
	tb.Helper()
	c, err := v.ContextRecord("c")
	check(tb, err)
	return c
}

func (r *replica) digest() fsm.Digest {
	v := r.view()
	defer v.Close()
	digest, err := v.Digest()
	check(r.tb, err)
	return digest
}

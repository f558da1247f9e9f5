package snapshot

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/base/durable"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

var quiet = slog.New(slog.DiscardHandler)

// replica is a state and its snapshots, opened as a node opens them.
type replica struct {
	t         *testing.T
	state     *fsm.Store
	snapshots *Store
}

func openReplica(t *testing.T, fs vfs.FS) *replica {
	t.Helper()
	state, err := fsm.Open(fsm.Options{FS: fs, Dir: "/state", Log: quiet})
	must(t, err)
	t.Cleanup(func() { state.Close() })
	snapshots, err := Open(fs, "/snapshots", quiet)
	must(t, err)
	must(t, snapshots.RestoreInto(state))
	return &replica{t, state, snapshots}
}

// apply applies entries of the one log that all replicas share.
func (r *replica) apply(first, last uint64) {
	for index := first; index <= last; index++ {
		cmd := fsm.PutContext{ID: fmt.Sprint(index), Policy: window.Policy{Budget: index}, PolicyConfig: []byte("{}")}
		_, err := r.state.Apply([]fsm.Entry{{Index: index, Batch: fsm.EncodeBatch(1, 1, index, [][]byte{fsm.Encode(cmd, nil)})}})
		must(r.t, err)
	}
}

func (r *replica) create(index uint64) raft.SnapshotSink {
	sink, err := r.snapshots.Create(raft.SnapshotVersionMax, index, 3, raft.Configuration{Servers: []raft.Server{{ID: "a", Address: "b"}}}, 1, nil)
	must(r.t, err)
	return sink
}

func (r *replica) take() {
	sink := r.create(r.state.Applied())
	must(r.t, Of(r.state).Persist(sink))
	must(r.t, sink.Close())
}

func (r *replica) open() (*raft.SnapshotMeta, io.ReadCloser) {
	list, err := r.snapshots.List()
	must(r.t, err)
	meta, archive, err := r.snapshots.Open(list[0].ID)
	must(r.t, err)
	return meta, archive
}

func (r *replica) install(index uint64, archive io.Reader) error {
	sink := r.create(index)
	if _, err := io.Copy(sink, archive); err != nil {
		return errors.Join(err, sink.Cancel())
	}
	if err := sink.Close(); err != nil {
		return err
	}
	return r.snapshots.RestoreInto(r.state)
}

func (r *replica) digest() fsm.Digest {
	view, err := r.state.View()
	must(r.t, err)
	defer view.Close()
	digest, err := view.Digest()
	must(r.t, err)
	return digest
}

func entries(t *testing.T, fs vfs.FS) []string {
	names, err := fs.List("/snapshots")
	must(t, err)
	return names
}

// lockedLinks keeps Link apart from CrashClone, with which it can deadlock in a MemFS.
type lockedLinks struct {
	vfs.FS
	mu *sync.Mutex
}

func (fs lockedLinks) Link(from, to string) error {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	return fs.FS.Link(from, to)
}

func TestPowerLossAtAnyStepKeepsAllThatTheLogMayHaveLost(t *testing.T) {
	leader := openReplica(t, vfs.NewMem())
	leader.apply(1, 30)
	leader.take()
	leader.apply(31, 40)

	// durableTo is the index up to which the log may have been cut.
	type crash struct {
		fs        *vfs.MemFS
		durableTo uint64
	}
	var mu sync.Mutex
	var crashes []crash
	var durableTo uint64
	mem, rng := vfs.NewCrashableMem(), rand.New(rand.NewPCG(1, 2))
	losePower := func(cutTo uint64) {
		mu.Lock()
		defer mu.Unlock()
		durableTo = max(durableTo, cutTo)
		crashes = append(crashes, crash{mem.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: len(crashes) % 2 * 50, RNG: rng}), durableTo})
	}
	armed := atomic.Bool{}
	follower := openReplica(t, errorfs.Wrap(lockedLinks{mem, &mu}, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if armed.Load() && op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
			losePower(0)
		}
		return nil
	})))
	armed.Store(true)
	follower.apply(1, 10)
	follower.take()
	losePower(10)
	follower.apply(11, 15)
	meta, archive := leader.open()
	must(t, follower.install(meta.Index, archive))
	losePower(30)
	follower.apply(31, 35)
	follower.take()
	losePower(35)
	armed.Store(false)
	must(t, follower.state.Close())

	if len(crashes) < 100 {
		t.Fatalf("only %d steps", len(crashes))
	}
	for step, c := range crashes {
		r := openReplica(t, c.fs)
		index, _ := r.snapshots.Latest()
		r.apply(index+1, 40)
		if index < c.durableTo || r.digest() != leader.digest() || len(entries(t, c.fs)) > 1 {
			t.Fatalf("step %d: snapshot %d of %v, with the log cut to %d", step, index, entries(t, c.fs), c.durableTo)
		}
		must(t, r.state.Close())
	}
}

func TestASnapshotStaysWhileItIsBeingSent(t *testing.T) {
	fs := vfs.NewMem()
	leader, follower := openReplica(t, fs), openReplica(t, vfs.NewMem())
	leader.apply(1, 10)
	leader.take()
	want := leader.digest()
	meta, archive := leader.open()
	leader.apply(11, 20)
	leader.take()

	sent, err := io.ReadAll(archive)
	must(t, errors.Join(err, follower.install(meta.Index, bytes.NewReader(sent))))
	if int64(len(sent)) != meta.Size || follower.digest() != want {
		t.Errorf("%d bytes of %d gave the state at %d", len(sent), meta.Size, follower.digest().Applied)
	}
	if names := entries(t, fs); !slices.Equal(names, []string{fmt.Sprintf("%020d", 20)}) {
		t.Errorf("left: %v", names)
	}
}

func TestABadSnapshotIsRefusedAndLeavesNothing(t *testing.T) {
	fs := vfs.NewMem()
	leader, follower := openReplica(t, vfs.NewMem()), openReplica(t, fs)
	leader.apply(1, 10)
	leader.take()
	_, archive := leader.open()
	sound, err := io.ReadAll(archive)
	must(t, err)
	flipped := bytes.Clone(sound)
	flipped[len(flipped)/2] ^= 1

	for name, err := range map[string]error{
		"flipped":           follower.install(10, bytes.NewReader(flipped)),
		"cut short":         follower.install(10, bytes.NewReader(sound[:len(sound)-1])),
		"behind its number": follower.install(11, bytes.NewReader(sound)),
	} {
		if !errors.Is(err, dataformat.ErrCorrupt) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if names := entries(t, fs); len(names) > 0 || follower.state.Applied() != 0 {
		t.Errorf("left %v and index %d", names, follower.state.Applied())
	}
}

func TestAChangedMetaFileIsRefused(t *testing.T) {
	for change, want := range map[[2]string]error{{`"term":3`, `"term":7`}: dataformat.ErrCorrupt, {`"format":1`, `"format":99`}: dataformat.ErrNewer} {
		fs := vfs.NewMem()
		r := openReplica(t, fs)
		r.apply(1, 10)
		r.take()
		path := fs.PathJoin("/snapshots", entries(t, fs)[0], metaFile)
		text, err := durable.ReadFile(fs, path)
		must(t, err)
		must(t, durable.Replace(fs, path, bytes.NewReader(bytes.Replace(text, []byte(change[0]), []byte(change[1]), 1))))
		if _, err := Open(fs, "/snapshots", quiet); !errors.Is(err, want) {
			t.Errorf("%s: %v", change[1], err)
		}
	}
}

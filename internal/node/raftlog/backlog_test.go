package raftlog

import (
	"context"
	"errors"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/hashicorp/raft"
	bbolterrors "go.etcd.io/bbolt/errors"
)

// heldLog has entry 1 on disk, and 2 and 3 in a backlog whose writes wait to be
// let through. It is for use in a synctest bubble.
type heldLog struct {
	*Store
	overlap atomic.Bool
	// step lets one write through, and release all of them.
	step    chan struct{}
	release func()
	failure error
}

func command(index uint64) *raft.Log { return &raft.Log{Index: index, Term: 1, Data: []byte("data")} }

func newHeldLog(t *testing.T) *heldLog {
	l := &heldLog{step: make(chan struct{}, 1)}
	l.release = sync.OnceFunc(func() { close(l.step) })
	var err error
	l.Store, err = Open(filepath.Join(t.TempDir(), "raft.db"), 0, 0, Hooks{
		Overlap: l.overlap.Load,
		Failed:  func(err error) { l.failure = err },
		Writing: func() func() {
			// Only the backlog is held, so whatever else waits does so for the backlog.
			if l.overlap.Load() {
				<-l.step
			}
			return func() {}
		},
	})
	must(t, err)
	t.Cleanup(func() {
		l.release()
		if err := l.Close(); !errors.Is(err, l.failure) {
			t.Errorf("Close: %v, want %v", err, l.failure)
		}
	})
	must(t, l.StoreLog(command(1)))
	l.overlap.Store(true)
	must(t, l.StoreLog(command(2)))
	synctest.Wait() // so that 3 is left for a second write
	must(t, l.StoreLog(command(3)))
	return l
}

// start returns when call has returned or is blocked.
func start(call func() error) <-chan error {
	ended := make(chan error, 1)
	go func() { ended <- call() }()
	synctest.Wait()
	return ended
}

func TestWhatWaitsForTheBacklog(t *testing.T) {
	for name, test := range map[string]struct {
		call     func(*heldLog) error
		wantLast uint64
	}{
		"a term":             {func(l *heldLog) error { return l.SetUint64([]byte(currentTermKey), 2) }, 3},
		"a vote":             {func(l *heldLog) error { return l.Set([]byte("LastVoteCand"), []byte("other")) }, 3},
		"a deletion":         {func(l *heldLog) error { return l.DeleteRange(2, 3) }, 1},
		"an install":         {func(l *heldLog) error { return l.Align(9, 2) }, 0},
		"a follower's match": {func(l *heldLog) error { return l.AwaitDurable(context.Background(), 3) }, 3},
		"closing":            {(*heldLog).Close, 3},
		"a membership": {func(l *heldLog) error {
			return l.StoreLogs([]*raft.Log{command(4), {Index: 5, Type: raft.LogConfiguration}})
		}, 5},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				l := newHeldLog(t)
				ended := start(func() error { return test.call(l) })
				l.step <- struct{}{}
				synctest.Wait()
				if len(ended) > 0 {
					t.Fatalf("it returned %v before entry 3 was written", <-ended)
				}
				l.release()
				must(t, errors.Join(<-ended, l.Close()))

				reopened, err := Open(l.path, 0, 0, Hooks{})
				must(t, err)
				defer reopened.Close()
				if last, err := reopened.LastIndex(); last != test.wantLast {
					t.Errorf("the log ends at %d (%v), want %d", last, err, test.wantLast)
				}
			})
		})
	}
}

func TestAFollowersAppendDoesNotPassTheBacklog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newHeldLog(t)
		l.overlap.Store(false)
		ended := start(func() error { return l.StoreLog(command(4)) })
		if last, err := l.LastIndex(); last != 1 || len(ended) > 0 {
			t.Fatalf("the file ends at %d (%v), and %d appends have returned", last, err, len(ended))
		}
		l.release()
		must(t, <-ended)
		for index := range uint64(4) {
			must(t, l.read(index+1, new(raft.Log)))
		}
	})
}

func TestWhatDoesNotWaitForTheBacklog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newHeldLog(t)
		must(t, l.GetLog(3, new(raft.Log)))
		l.step <- struct{}{}
		must(t, l.AwaitDurable(t.Context(), 2))
		must(t, l.DeleteRange(1, 1))
		must(t, l.Rewrite(t.TempDir()))

		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if err := l.AwaitDurable(ctx, 3); !errors.Is(err, context.Canceled) {
			t.Errorf("AwaitDurable: %v, want Canceled", err)
		}
		l.release()
		must(t, l.flush())
		must(t, errors.Join(l.read(2, new(raft.Log)), l.read(3, new(raft.Log))))
	})
}

func TestNothingIsDurableAfterAFailedWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newHeldLog(t)
		waiting := start(func() error { return l.AwaitDurable(t.Context(), 2) })
		must(t, l.bolt.Close())
		l.release()
		synctest.Wait()
		if !errors.Is(l.failure, bbolterrors.ErrDatabaseNotOpen) {
			t.Fatalf("the owner was told %v", l.failure)
		}
		for i, err := range []error{<-waiting, l.AwaitDurable(t.Context(), 3), l.StoreLog(command(4)), l.SetTerm(2), l.DeleteRange(2, 3)} {
			if !errors.Is(err, l.failure) {
				t.Errorf("call %d: %v, want %v", i, err, l.failure)
			}
		}
	})
}

package raftlog

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/raft"
	bbolterrors "go.etcd.io/bbolt/errors"
)

// ledger is a Store, and all that it has acknowledged.
type ledger struct {
	*Store
	t       *testing.T
	temp    string
	entries []*raft.Log
	next    uint64
	term    uint64
}

func newLedger(t *testing.T) *ledger {
	l := &ledger{t: t, temp: t.TempDir(), next: 1}
	l.open(filepath.Join(t.TempDir(), "raft.db"), 0, 0)
	t.Cleanup(func() { must(t, l.Close()) })
	l.vote()
	return l
}

func (l *ledger) open(path string, snapIndex, snapTerm uint64) {
	s, err := Open(path, snapIndex, snapTerm, Hooks{Failed: func(err error) { l.t.Errorf("the log failed: %v", err) }})
	must(l.t, err)
	l.Store = s
}

func (l *ledger) append(count int, data []byte) {
	var batch []*raft.Log
	for ; count > 0; count, l.next = count-1, l.next+1 {
		batch = append(batch, &raft.Log{Index: l.next, Term: l.term, Data: data, Extensions: []byte("time"), AppendedAt: time.Unix(int64(l.next), 0)})
	}
	must(l.t, l.StoreLogs(batch))
	l.entries = append(l.entries, batch...)
}

func (l *ledger) vote() {
	l.term++
	must(l.t, errors.Join(l.SetTerm(l.term), l.SetUint64([]byte("LastVoteTerm"), l.term), l.Set([]byte("LastVoteCand"), fmt.Append(nil, l.term))))
}

func (l *ledger) cutHead(count int) {
	must(l.t, l.DeleteRange(l.entries[0].Index, l.entries[count-1].Index))
	l.entries = l.entries[count:]
}

// overrule replaces the entries from a place on, as a new leader does.
func (l *ledger) overrule(from int) {
	l.vote()
	must(l.t, l.DeleteRange(l.entries[from].Index, l.next-1))
	l.next, l.entries = l.entries[from].Index, l.entries[:from]
	l.append(2, []byte("overruled"))
}

// install does what a snapshot from the leader does to a log that ends before it.
func (l *ledger) install() {
	must(l.t, l.Align(l.next+10, l.term))
	l.next, l.entries = l.next+11, nil
}

// audit reads the file, and not the cache.
func (l *ledger) audit() {
	l.t.Helper()
	first, firstErr := l.FirstIndex()
	last, lastErr := l.LastIndex()
	term, termErr := l.GetUint64([]byte("CurrentTerm"))
	voted, votedErr := l.GetUint64([]byte("LastVoteTerm"))
	candidate, err := l.bolt.Get([]byte("LastVoteCand"))
	must(l.t, errors.Join(firstErr, lastErr, termErr, votedErr, err))
	if term != l.term || voted != l.term || string(candidate) != fmt.Sprint(l.term) {
		l.t.Fatalf("term %d, with a vote in %d for %s; want %d for each", term, voted, candidate, l.term)
	}
	if n := uint64(len(l.entries)); n == 0 && last != 0 || n > 0 && (first != l.next-n || last != l.next-1) {
		l.t.Fatalf("the log has %d to %d, want the %d before %d", first, last, n, l.next)
	}
	for _, want := range l.entries {
		var got raft.Log
		must(l.t, l.read(want.Index, &got))
		if got.Term != want.Term || !bytes.Equal(got.Data, want.Data) || string(got.Extensions) != "time" || !got.AppendedAt.Equal(want.AppendedAt) {
			l.t.Fatalf("entry %d, now of term %d, is not the one stored in term %d", want.Index, got.Term, want.Term)
		}
	}
}

func (l *ledger) reopenAndAudit() {
	l.t.Helper()
	must(l.t, l.Close())
	l.open(l.path, l.next-uint64(len(l.entries))-1, 0)
	l.audit()
	if left, err := os.ReadDir(l.temp); len(left) > 0 || err != nil {
		l.t.Errorf("left in the temporary directory: %v (%v)", left, err)
	}
}

func (l *ledger) contents() []byte {
	data, err := os.ReadFile(l.path)
	must(l.t, err)
	return data
}

func TestRewriteShrinksTheFileAndDropsDeletedBytes(t *testing.T) {
	l, marker := newLedger(t), []byte("to be forgotten ")
	l.append(24, bytes.Repeat(marker, 1<<16)) // bbolt grows a file by 16 MiB
	l.append(5, make([]byte, copyBytes/2))
	l.cutHead(24)
	before := l.contents()
	if !bytes.Contains(before, marker) {
		t.Fatal("the marker is gone without a rewrite")
	}
	must(t, l.Rewrite(l.temp))
	if after := l.contents(); bytes.Contains(after, marker) || len(after) >= len(before) {
		t.Errorf("the file went from %d bytes to %d, with %d markers", len(before), len(after), bytes.Count(after, marker))
	}
	l.append(1, []byte("later"))
	l.reopenAndAudit()
}

func TestRewriteOfAnEmptyLogKeepsTheVote(t *testing.T) {
	l := newLedger(t)
	must(t, l.Rewrite(l.temp))
	l.reopenAndAudit()
	if err := l.Set([]byte("Other"), []byte("value")); err == nil {
		t.Error("a key that a rewrite would lose was taken")
	}
}

func TestRewriteIgnoresWhatAnEarlierOneLeft(t *testing.T) {
	l := newLedger(t)
	l.append(5, []byte("data"))
	must(t, os.WriteFile(filepath.Join(l.temp, "raft.new"), l.contents(), 0o600))
	l.cutHead(2)
	must(t, l.Rewrite(l.temp))
	l.audit()
}

func TestFailedRewriteKeepsTheLog(t *testing.T) {
	l := newLedger(t)
	l.append(5, []byte("data"))
	if err := l.Rewrite(filepath.Join(l.temp, "missing")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("Rewrite: %v, want ErrNotExist", err)
	}
	l.append(1, []byte("later"))
	l.reopenAndAudit()
}

// rewriteUntil rewrites again and again, until stop is set or there is a failure.
func (l *ledger) rewriteUntil(stop *atomic.Bool, rewrites *atomic.Int64) error {
	for !stop.Load() {
		if err := l.Rewrite(l.temp); err == nil {
			rewrites.Add(1)
		} else if !errors.Is(err, ErrChanged) {
			return err
		}
	}
	return nil
}

func TestRewritesLoseNothingOfWhatOverlapsThem(t *testing.T) {
	seed := rand.Uint64()
	t.Logf("seed %d", seed)
	l, random := newLedger(t), rand.New(rand.NewPCG(seed, 0))
	var stop atomic.Bool
	var rewrites atomic.Int64
	var running sync.WaitGroup
	halt := func() { stop.Store(true); running.Wait() }
	defer halt()
	running.Go(func() {
		if err := l.rewriteUntil(&stop, &rewrites); err != nil {
			t.Error(err)
		}
	})
	for step, deadline := 0, time.Now().Add(time.Minute); !t.Failed() && (step < 300 || rewrites.Load() < 10); step++ {
		switch n := random.IntN(40); {
		case time.Now().After(deadline):
			t.Fatalf("only %d rewrites in %d steps", rewrites.Load(), step)
		case n < 28 || len(l.entries) == 0:
			l.append(1+random.IntN(3), fmt.Append(nil, step))
		case n < 35:
			l.vote()
		case n < 37:
			l.cutHead(1 + random.IntN(len(l.entries)))
		case n < 39:
			l.overrule(random.IntN(len(l.entries)))
		default:
			l.install()
		}
		l.audit()
	}
	halt()
	l.reopenAndAudit()
}

func TestCloseDuringARewrite(t *testing.T) {
	l := newLedger(t)
	for round := range 20 {
		l.append(5, []byte("data"))
		ended := make(chan error)
		go func() { ended <- l.rewriteUntil(new(atomic.Bool), new(atomic.Int64)) }()
		time.Sleep(time.Duration(round) * 300 * time.Microsecond) // to meet it at different stages
		must(t, l.Close())
		if err := <-ended; !errors.Is(err, bbolterrors.ErrDatabaseNotOpen) {
			t.Fatalf("Rewrite: %v, want ErrDatabaseNotOpen", err)
		}
		l.reopenAndAudit()
	}
}

package raftlog

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hashicorp/raft"
)

// auditFillers counts the fillers, and fails for one that has outlived its entry.
func (l *ledger) auditFillers() (count int) {
	l.t.Helper()
	raw := l.bolt.BoltStore
	first, firstErr := raw.FirstIndex()
	last, lastErr := raw.LastIndex()
	must(l.t, errors.Join(firstErr, lastErr))
	for key := first; key <= last; key++ {
		if key%keysPerEntry != 0 && raw.GetLog(key, new(raft.Log)) == nil {
			count++
			must(l.t, l.read(key/keysPerEntry, new(raft.Log)))
		}
	}
	return count
}

func TestFillersComeAndGoWithTheirEntry(t *testing.T) {
	l, large := newLedger(t), make([]byte, fillFrom)
	for _, step := range []struct {
		name   string
		do     func()
		filled int
	}{
		{"small entries", func() { l.append(3, []byte("small")) }, 0},
		{"large entries", func() { l.append(1, large); l.append(2, large); l.append(1, large) }, 3},
		{"a cut that ends in a large entry", func() { l.cutHead(4) }, 2},
		{"a truncation just after one", func() { l.overrule(2) }, 1},
		{"a rewrite", func() { must(t, l.Rewrite(l.temp)) }, 1},
		{"a restart", l.reopenAndAudit, 1},
		{"a truncation of everything", func() { l.overrule(0) }, 0},
		{"an install", func() { l.append(1, large); l.install() }, 0},
		{"the widest deletion", func() { l.append(1, large); must(t, l.DeleteRange(0, math.MaxUint64)); l.entries = nil }, 0},
	} {
		step.do()
		l.audit()
		if got := l.auditFillers(); got != step.filled*fillers {
			t.Fatalf("after %s there are %d fillers, want %d", step.name, got, step.filled*fillers)
		}
	}
}

func TestTheLayoutAgreesWithASlice(t *testing.T) {
	seed := rand.Uint64()
	t.Logf("seed %d", seed)
	l, random := newLedger(t), rand.New(rand.NewPCG(seed, 0))
	for range 100 {
		switch n := random.IntN(20); {
		case n < 14 || len(l.entries) == 0:
			l.append(1+random.IntN(6), make([]byte, 4*fillFrom>>random.IntN(8)))
		case n < 16:
			l.cutHead(1 + random.IntN(len(l.entries)))
		case n < 18:
			l.overrule(random.IntN(len(l.entries)))
		case n < 19:
			must(t, l.Rewrite(l.temp))
		default:
			l.install()
		}
		l.audit()
		l.auditFillers()
	}
	l.reopenAndAudit()
}

func TestALargeEntryIsWrittenAboutOnce(t *testing.T) {
	const count, size = 20, 256 << 10
	l := newLedger(t)
	for range count {
		l.append(1, make([]byte, size))
	}
	// bbolt writes each page that it allocates, once.
	stats := l.bolt.Stats()
	if times := float64(stats.TxStats.GetPageAlloc()) / (count * size); times < 1 || times > 1.5 {
		t.Errorf("each entry was written %.2f times", times)
	}
}

package fsm

import (
	"crypto/sha256"
	"fmt"
	"io"
	"log/slog"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/internal/contexts/window"
)

var costPolicies = []window.Policy{
	{Strategy: window.Manual, Budget: 1000, Ratio: 0.7, KeepSystem: true},
	{Strategy: window.LastN, Budget: 1000, Ratio: 0.7, KeepSystem: true, Limit: 200, Always: true},
	{Strategy: window.SkipParts, Budget: 1000, Ratio: 0.7, KeepSystem: true, Limit: 200, Always: true, SkipKinds: []string{"tool"}},
}

func openStore(tb testing.TB, fs vfs.FS, dir string) *Store {
	s, err := Open(Options{FS: fs, Dir: dir, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if err := s.Close(); err != nil {
			tb.Error(err)
		}
	})
	return s
}

func applyAt(tb testing.TB, s *Store, at Millis, commands ...[]byte) {
	index := s.Applied() + 1
	if _, err := s.Apply([]Entry{{Index: index, Time: at, Batch: EncodeBatch(1, 1, index, commands)}}); err != nil {
		tb.Fatal(err)
	}
}

// appendNumber is the nth append of a conversation whose turns have a tool call each.
func appendNumber(n int) []byte {
	id := []string{fmt.Sprintf("call_%08d", n/4)}
	traits := []window.Traits{
		{Types: []string{"text"}, OpensTurn: true},
		{Types: []string{"tool_call"}, Calls: id},
		{Types: []string{"tool_result"}, Results: id},
		{Types: []string{"text"}},
	}[n%4]
	traits.Tokens = 10
	return Encode(Append{ID: "c", Messages: []NewMessage{{Body: make([]byte, 200), Traits: traits}}}, nil)
}

func fill(tb testing.TB, s *Store, p window.Policy, history int) {
	applyAt(tb, s, 1, Encode(PutContext{ID: "c", Policy: p}, nil))
	for n := 0; n < history; {
		var commands [][]byte
		for ; n < history && len(commands) < 100; n++ {
			commands = append(commands, appendNumber(n))
		}
		applyAt(tb, s, 1, commands...)
	}
}

type work struct{ gets, scans, writes int }

type countingReader struct {
	pebble.Reader
	work *work
}

func (c countingReader) Get(k []byte) ([]byte, io.Closer, error) {
	c.work.gets++
	return c.Reader.Get(k)
}

func (c countingReader) NewIter(o *pebble.IterOptions) (*pebble.Iterator, error) {
	c.work.scans++
	return c.Reader.NewIter(o)
}

// measure returns the work of commands and the bytes that they write, and commits nothing.
func measure(tb testing.TB, s *Store, commands ...[]byte) (w work, written int) {
	batch := s.current.db.NewIndexedBatch()
	defer batch.Close()
	t := &txn{reader: reader{source: countingReader{batch, &w}}, meta: s.meta, writes: batch}
	for _, command := range commands {
		if outcome := t.execute(command); t.err != nil || outcome[0] != outcomeOK {
			tb.Fatalf("outcome %q, error %v", outcome, t.err)
		}
	}
	w.writes = int(batch.Count())
	return w, batch.Len()
}

// Package window counts the entries that scans visit; this counts what reaches Pebble.
func TestAppendCostsTheSameAtAnyLength(t *testing.T) {
	for _, p := range costPolicies {
		t.Run(string(p.Strategy), func(t *testing.T) {
			turnAfter := func(history int) (work, int) {
				s := openStore(t, vfs.NewMem(), "state")
				p.Limit = uint64(history / 4)
				fill(t, s, p, history)
				return measure(t, s, appendNumber(history), appendNumber(history+1), appendNumber(history+2), appendNumber(history+3))
			}
			short, shortBytes := turnAfter(400)
			long, longBytes := turnAfter(4000)
			// Larger numbers take a few more bytes.
			if long != short || longBytes > shortBytes+shortBytes/50 {
				t.Errorf("a turn costs %+v and %d bytes after 400 messages, but %+v and %d after 4000", short, shortBytes, long, longBytes)
			}
		})
	}
}

func TestParallelResultsReadTheirCallOnce(t *testing.T) {
	ids := make([]string, 500)
	for i := range ids {
		ids[i] = fmt.Sprint("call_", i)
	}
	appendOne := func(traits window.Traits) []byte {
		return Encode(Append{ID: "c", Messages: []NewMessage{{Traits: traits}}}, nil)
	}
	s := openStore(t, vfs.NewMem(), "state")
	fill(t, s, costPolicies[0], 0)
	applyAt(t, s, 1, appendOne(window.Traits{Calls: ids}))
	if w, _ := measure(t, s, appendOne(window.Traits{Results: ids})); w.gets > len(ids)+3 || w.writes > 4 {
		t.Errorf("%d results cost %+v, want one read for each id and a constant besides", len(ids), w)
	}
}

func TestExpiredIdempotencyRecordsGoInBoundedSteps(t *testing.T) {
	s := openStore(t, vfs.NewMem(), "state")
	var commands [][]byte
	for i := range expiriesPerEntry + 5 {
		commands = append(commands, Encode(BeginTerm{}, &Idempotency{Scope: sha256.Sum256(fmt.Append(nil, i))}))
	}
	applyAt(t, s, 1, commands[1:]...)
	applyAt(t, s, 2, commands[0])

	for _, step := range []struct {
		at   Millis
		left int
	}{{idempotencyLifetime, len(commands)}, {idempotencyLifetime + 1, 5}, {idempotencyLifetime + 1, 1}, {idempotencyLifetime + 2, 0}} {
		applyAt(t, s, step.at)
		for _, table := range []table{tableIdempotency, tableIdempotencyExpiry} {
			r, left := reader{source: s.current.db}, 0
			for range r.scan(table.key().all(), ascending) {
				left++
			}
			if left != step.left || r.err != nil {
				t.Errorf("at %d ms table %d has %d keys (%v), want %d", step.at, table, left, r.err, step.left)
			}
		}
	}
}

func BenchmarkAppend(b *testing.B) {
	for _, p := range costPolicies {
		for _, history := range []int{400, 200_000} {
			b.Run(fmt.Sprintf("%s/history=%d", p.Strategy, history), func(b *testing.B) {
				s := openStore(b, vfs.Default, b.TempDir())
				fill(b, s, p, history)
				b.ReportAllocs()
				for n := history; b.Loop(); n++ {
					applyAt(b, s, 1, appendNumber(n))
				}
			})
		}
	}
}

package raftlog

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/base/dataformat"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// writeLog makes a closed log of the entries 1 to 10, all of term 2.
func writeLog(t *testing.T, change func(*Store)) string {
	path := filepath.Join(t.TempDir(), "raft.db")
	s, err := Open(path, 0, 0, Hooks{})
	must(t, err)
	for index := range uint64(10) {
		must(t, s.StoreLog(&raft.Log{Index: index + 1, Term: 2, Data: []byte("data"), Extensions: []byte("time")}))
	}
	change(s)
	must(t, s.Close())
	return path
}

// damage changes entry 5 behind the checksum's back.
func damage(t *testing.T, change func(*raft.Log)) func(*Store) {
	return func(s *Store) {
		var entry raft.Log
		must(t, s.bolt.GetLog(5, &entry))
		change(&entry)
		must(t, s.bolt.StoreLog(&entry))
	}
}

func TestDamageIsFoundAtOpen(t *testing.T) {
	for name, change := range map[string]func(*Store){
		"data":  damage(t, func(e *raft.Log) { e.Data[0] ^= 1 }),
		"term":  damage(t, func(e *raft.Log) { e.Term++ }),
		"type":  damage(t, func(e *raft.Log) { e.Type = raft.LogNoop }),
		"time":  damage(t, func(e *raft.Log) { e.Extensions[0] ^= 1 }),
		"hole":  func(s *Store) { must(t, s.bolt.DeleteRange(5, 5)) },
		"start": func(s *Store) { must(t, s.bolt.DeleteRange(1, 5)) },
	} {
		path := writeLog(t, change)
		if _, err := Open(path, 4, 2, Hooks{}); !errors.Is(err, dataformat.ErrCorrupt) {
			t.Errorf("%s: %v", name, err)
		}
		// What a snapshot covers is not needed.
		s, err := Open(path, 7, 2, Hooks{})
		must(t, err)
		if first, _ := s.FirstIndex(); first != 6 || s.Oldest() != 6 {
			t.Errorf("%s: the log starts at %d and %d", name, first, s.Oldest())
		}
		must(t, s.Close())
	}
}

func TestDamageWhileRunningIsReportedAndNotReturned(t *testing.T) {
	var reported error
	s, err := Open(writeLog(t, func(*Store) {}), 0, 0, Hooks{Failed: func(err error) { reported = err }})
	must(t, err)
	defer s.Close()
	// This pushes the others out of the cache.
	must(t, s.StoreLogs([]*raft.Log{{Index: 11, Term: 2, Data: make([]byte, cacheBytes)}, {Index: 12, Term: 2}}))
	damage(t, func(e *raft.Log) { e.Data[0] ^= 1 })(s)

	var entry raft.Log
	if err := s.GetLog(5, &entry); !errors.Is(err, dataformat.ErrCorrupt) || !errors.Is(reported, dataformat.ErrCorrupt) {
		t.Errorf("returned %v, reported %v", err, reported)
	}
	if err := s.GetLog(6, &entry); err != nil || string(entry.Data) != "data" || string(entry.Extensions) != "time" {
		t.Errorf("%+v, %v", entry, err)
	}
}

func TestEntriesUnderASnapshotStayOnlyIfTheyLeadUpToIt(t *testing.T) {
	for _, test := range []struct{ index, term, wantFirst uint64 }{{6, 2, 1}, {6, 3, 0}, {6, 1, 0}, {20, 3, 0}} {
		s, err := Open(writeLog(t, func(*Store) {}), test.index, test.term, Hooks{})
		must(t, err)
		if first, _ := s.FirstIndex(); first != test.wantFirst {
			t.Errorf("%+v: the log starts at %d", test, first)
		}
		must(t, s.Close())
	}
}

func TestStaleEntriesAfterAnInstalledSnapshotAreNeverApplied(t *testing.T) {
	for name, install := range map[string]func(*Store){
		"this release": func(s *Store) {
			must(t, s.Align(6, 3))
			// Raft looks for these when the leader's arrive.
			var entry raft.Log
			must(t, s.GetLog(10, &entry))
			if entry.Term != 0 || entry.Data != nil {
				t.Errorf("entry 10 is %+v", entry)
			}
		},
		"the first release": func(s *Store) { must(t, s.DeleteRange(0, 6)) },
	} {
		s, err := Open(writeLog(t, install), 6, 3, Hooks{})
		must(t, err)
		if last, _ := s.LastIndex(); last != 0 {
			t.Errorf("after an install by %s, the log ends at %d", name, last)
		}
		must(t, s.Close())
	}

	s, err := Open(writeLog(t, func(s *Store) {
		must(t, errors.Join(s.Align(6, 3), s.DeleteRange(7, 10), s.StoreLog(&raft.Log{Index: 7, Term: 3})))
	}), 6, 3, Hooks{})
	must(t, err)
	if last, _ := s.LastIndex(); last != 7 {
		t.Errorf("the leader's entry after the snapshot is gone: the log ends at %d", last)
	}
	must(t, s.Close())
}

func TestTheCacheAgreesWithASlice(t *testing.T) {
	payload := make([]byte, cacheBytes)
	for seed := range uint64(50) {
		rng := rand.New(rand.NewPCG(seed, 0))
		var r recent
		var log []*raft.Log
		next := uint64(1)
		for step := range uint64(200) {
			switch at := rng.IntN(len(log) + 1); {
			case at == len(log) || rng.IntN(5) > 0:
				log = append(log, &raft.Log{Index: next, Term: step, Data: payload[:rng.IntN(cacheBytes/3)]})
				r.add(log[len(log)-1])
				next++
			case rng.IntN(2) == 0:
				r.delete(0, log[at].Index)
				log = log[at+1:]
			default:
				r.delete(log[at].Index, next-1)
				log, next = log[:at], log[at].Index
			}
			checkCache(t, seed, &r, log, next)
		}
	}
}

func checkCache(t *testing.T, seed uint64, r *recent, log []*raft.Log, next uint64) {
	var got raft.Log
	var size, cached int64
	for i := len(log) - 1; i >= 0; i-- {
		want := log[i]
		size += int64(len(want.Data)) + entryOverhead
		if r.get(want.Index, &got) {
			cached += int64(len(got.Data))
			if got.Term != want.Term || !bytes.Equal(got.Extensions, want.Extensions) {
				t.Fatalf("seed %d: entry %d is from term %d, not %d", seed, want.Index, got.Term, want.Term)
			}
		}
		if r.bytesAfter(want.Index-1) != size || r.newestWithin(size) != uint64(len(log)-i) {
			t.Fatalf("seed %d: wrong sizes from entry %d", seed, want.Index)
		}
	}
	if r.get(next, &got) || r.get(next-uint64(len(log))-1, &got) || cached > cacheBytes+cacheBytes/3 {
		t.Fatalf("seed %d: the cache has a deleted entry, or too much: %d bytes", seed, cached)
	}
}

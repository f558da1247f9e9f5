package fsm_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/rookery-store/rookery/fsm"
)

// secrets is a store with a context to purge between two to keep. The marker is
// random, so compression leaves most of it as it is.
type secrets struct {
	*driver
	marker string
}

func newSecrets(t *testing.T, padding int) secrets {
	s := secrets{newDriver(t), rand.Text() + rand.Text()}
	for _, id := range []string{"before", "c", "next"} {
		s.expect("put "+id, "manual")
		s.expect("append "+id+" call:x u1", "seq=2")
	}
	// Pebble rewrites a file by itself if a tenth of it is deletions.
	s.expect("append next"+strings.Repeat(" a", 300), "seq=302")
	text := func(size int) string {
		return fmt.Sprintf(`{"role":"user","token_count":1,"parts":[{"type":%q,"text":%q}]}`, s.marker, strings.Repeat("x", size))
	}
	s.expect(fmt.Sprintf(`patch c {"a":%q}`, s.marker), "manual")
	s.expect("compact c "+text(0), "version=3")
	s.expect("append c --key=k "+text(0), "seq=3")
	// A command this large passes through the store in fragments.
	fragments, last := fsm.Split(1, fsm.Encode(fsm.Append{ID: "c", Messages: []fsm.NewMessage{parseMessage(t, text(padding))}}, nil))
	for fragment := range fragments {
		s.commit(s.batch(fragment))
	}
	s.commit(s.batch(last))
	s.expect("append c u2", "seq=5")
	return s
}

// holders returns the files with a part of the marker.
func (s secrets) holders() (names []string) {
	const dir = "/data/state/1/"
	all, err := s.fs.List(dir)
	check(s.tb, err)
	for _, name := range all {
		file, err := s.fs.Open(dir + name)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		check(s.tb, err)
		data, err := io.ReadAll(file)
		check(s.tb, errors.Join(err, file.Close()))
		for at := 0; at+12 <= len(s.marker); at += 4 {
			if bytes.Contains(data, []byte(s.marker[at:at+12])) {
				names = append(names, name)
				break
			}
		}
	}
	return names
}

func (s secrets) flush() {
	check(s.tb, s.store.Flush())
	if len(s.holders()) == 0 {
		s.tb.Fatal("the marker is in no file to begin with")
	}
}

// awaitErased polls, because Pebble deletes files in the background.
func (s secrets) awaitErased() {
	for deadline := time.Now().Add(10 * time.Second); len(s.holders()) > 0; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.tb.Fatalf("the marker is still in %v", s.holders())
		}
	}
}

func TestEraseLeavesPurgedBytesInNoFile(t *testing.T) {
	purge := func(s secrets) { s.expect("purge c", "ok") }
	underAView := func(s secrets) {
		v := s.view()
		defer v.Close()
		purge(s)
		s.flush()
	}
	for name, prepare := range map[string]func(secrets){
		"never flushed": purge,
		"flushed":       func(s secrets) { s.flush(); purge(s) },
		"at the bottom": func(s secrets) { s.flush(); check(s.tb, s.store.Erase(s.tb.Context(), 0)); purge(s) },
		// The data and its deletion share a file, which a compaction only moves.
		"flushed under a view": underAView,
		"one of many": func(s secrets) {
			underAView(s)
			for range 40 {
				s.expect("put other", "manual")
				s.expect("purge other", "ok")
			}
		},
	} {
		for _, padding := range []int{0, 1100 << 10} { // the larger takes range deletions
			t.Run(fmt.Sprint(name, "/", padding), func(t *testing.T) {
				s := newSecrets(t, padding)
				prepare(s)
				before := s.digest()
				check(t, s.store.Erase(t.Context(), 0))
				s.awaitErased()
				s.restartOn(s.fs)
				if s.digest() != before {
					t.Error("Erase changed the state")
				}
			})
		}
	}
}

func TestEraseWaitsForAnOlderView(t *testing.T) {
	s := newSecrets(t, 0)
	s.flush()
	v := s.view()
	s.expect("purge c", "ok")
	soon, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	if err := s.store.Erase(soon, 0); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("Erase returned %v while a view held the data", err)
	}

	erased := make(chan error)
	go func() { erased <- s.store.Erase(t.Context(), 0) }()
	got, err := queryTail(s.driver, v, s.parse("tail c --limit=1"))
	v.Close()
	if got != "[5=u2@0s]" || err != nil {
		t.Errorf("the view has %s (%v)", got, err)
	}
	check(t, <-erased)
	s.awaitErased()
}

// Each table of this context is deleted as a range and not key by key.
func TestPurgingALongContextLeavesNoKey(t *testing.T) {
	d := newDriver(t)
	var calls strings.Builder
	for i := range 4200 {
		fmt.Fprint(&calls, " call:", i)
	}
	for _, id := range []string{"before", "c", "next"} {
		d.expect("put "+id+" --ttl=1h", "manual")
		d.expect("append "+id+" call:x --key=k", "seq=1")
	}
	d.expect("compact c"+strings.Repeat(" a", 4200), "version=2")
	d.expect("append c"+calls.String(), "seq=4201")
	d.expect("purge c", "ok")
	for _, id := range []string{"before", "next"} {
		d.expect("append "+id+" call:x --key=k", "replayed seq=1")
		d.expect("append "+id+" result:x", "seq=2")
		d.expect("window "+id+" --budget=1", "[call:x result:x]")
		d.expect("purge "+id, "ok")
	}
	d.expect("keys", "none")
}

func TestManyExpiriesTakeSeveralTicks(t *testing.T) {
	d := newDriver(t)
	for i := range 100 {
		d.expect(fmt.Sprintf("put c%d --ttl=1s", i), "manual")
	}
	for _, pair := range [][2]string{{"clock 1s", ""}, {"tick", "ok"}, {"due", "1s"}, {"tick", "ok"}, {"due", "-"}, {"keys", "none"}} {
		d.expect(pair[0], pair[1])
	}
}

package fsm_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/rookery-store/rookery/fsm"
)

func TestMetadataLimit(t *testing.T) {
	ofSize := func(size int) string { return `{"a":"` + strings.Repeat("x", size-len(`{"a":""}`)) + `"}` }
	d := newDriver(t)
	d.expect("put c "+ofSize(fsm.MaxMetadataSize+1), "refused MetadataTooLarge")
	d.expect("get c", "refused NotFound")
	d.expect("put c "+ofSize(fsm.MaxMetadataSize), "manual")
	d.expect(`patch c {"b":1}`, "refused MetadataTooLarge")
	d.expect(`patch c {"b":1,"a":null}`, `manual config={"limit":200} budget=1000 version=0 seq=0 created=0s updated=0s metadata={"b":1}`)
}

// A window of this length is deleted as a range and not key by key.
func TestCompactingALongWindow(t *testing.T) {
	d := newDriver(t)
	d.expect("put c", "manual")
	d.expect("put next", "manual")
	d.expect("append next u1", "seq=1")
	d.expect("compact c"+strings.Repeat(" a", 5000), "version=1")
	d.expect("compact c system u1", "version=2")
	d.expect("append c a1", "seq=1")
	d.expect("window c", "[system u1 a1] version=3 used=30 live=1-1")
	d.expect("window next", "[u1]")
}

func TestBodyAndFilesOfManyPieces(t *testing.T) {
	const count = 5000
	files := make([]string, count)
	for i := range files {
		files[i] = fileJSON(fmt.Sprintf("dir%d/%04d", i%10, i))
	}
	d := newDriver(t)
	body := parseBody(t, "A", files)
	d.bodies["A"] = body
	d.expect("publish s/r A", "current=1")
	d.expect("files s/r 1 --prefix=dir4/ --offset=498", "[dir4/4984=0 dir4/4994=0] total=500")

	v := d.view()
	defer v.Close()
	version, err := v.Version(fsm.RoostName{Site: "s", ID: "r"}, d.ref("1"))
	check(t, err)
	stored, err := io.ReadAll(iotest.HalfReader(v.Body(version)))
	if err != nil || string(stored) != string(body.Body) {
		t.Errorf("the stored body differs from the published one (%v)", err)
	}
	listing := v.Files(version)
	for i := range count {
		want := files[i%(count/10)*10+i/(count/10)]
		if got, err := listing.At(i); string(got) != want || err != nil {
			t.Fatalf("file %d is %s (%v), want %s", i, got, err, want)
		}
	}
}

func TestReadStopsAtTheCallersError(t *testing.T) {
	d := newDriver(t)
	d.expect("put c", "manual")
	d.expect("append c u1 a1 u2", "seq=3")
	v := d.view()
	defer v.Close()
	calls := 0
	err := v.Tail(recordOf(t, v), 1<<60, 0, 3, func(fsm.Message) error {
		calls++
		return io.ErrClosedPipe
	})
	if calls != 1 || !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("Tail made %d calls and returned %v, want 1 and the caller's error", calls, err)
	}
}

func TestLargeMessagesComeBackWholeAndLeaveNothing(t *testing.T) {
	large := func(fill string, size int) fsm.NewMessage {
		return fsm.NewMessage{Body: []byte(`{"a":"` + strings.Repeat(fill, size/len(fill)) + `"}`)}
	}
	replaced, summary, first, second := large("old", 300_000), large("summary", 400_000), large("first", 700_000), large("2nd", 256<<10-8)
	d := newDriver(t)
	d.expect("put c", "manual")
	keys := func() int {
		v := d.view()
		defer v.Close()
		count, err := v.ContextKeys()
		check(t, err)
		return count
	}
	d.commit(d.batch(fsm.Encode(fsm.Compact{ID: "c", Replacement: []fsm.NewMessage{replaced}}, nil)))
	withPieces := keys()
	d.expect("compact c", "version=2")
	if left := keys(); left > withPieces-len(replaced.Body)/(16<<10) {
		t.Errorf("%d of %d keys outlived their summary", left, withPieces)
	}
	d.commit(d.batch(fsm.Encode(fsm.Compact{ID: "c", Replacement: []fsm.NewMessage{summary}}, nil)))
	d.commit(d.batch(fsm.Encode(fsm.Append{ID: "c", Messages: []fsm.NewMessage{first, second}}, nil)))

	v, want := d.view(), []fsm.NewMessage{summary, first, second}
	w, err := v.Window("c", 0, nil)
	check(t, err)
	read := 0
	check(t, v.WindowMessages(w, func(m fsm.Message) error {
		if string(m.Body) != string(want[read].Body) || m.Seq != uint64(read) {
			t.Errorf("message %d has seq %d and %d bytes, want %d", read, m.Seq, len(m.Body), len(want[read].Body))
		}
		read++
		return nil
	}))
	v.Close()
	if read != len(want) {
		t.Errorf("the window has %d messages", read)
	}
	d.run("purge c")
	d.expect("keys", "none")
}

package fsm_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// archiveRun gives the same writes to two replicas, and archives on one. What the archive's
// workers plan is applied later, in any order, and sometimes twice.
type archiveRun struct {
	*replica
	*rand.Rand
	twin   *replica
	bucket map[manifest.Hash]fsm.Bodies
	// planned has the commands that each worker has yet to send.
	planned [][][]byte
	serial  int
	loads   int
}

func newArchiveRun(t *testing.T, seed uint64) *archiveRun {
	a := &archiveRun{replica: newReplica(t), twin: newReplica(t), Rand: rand.New(rand.NewPCG(seed, 0)), bucket: map[manifest.Hash]fsm.Bodies{}}
	a.upgrade(2)
	a.twin.upgrade(2)
	a.store.UseArchive(func(segments []fsm.Segment) (loaded []fsm.Bodies, err error) {
		for _, segment := range segments {
			a.loads++
			loaded = append(loaded, a.bucket[segment.Chunks[0].Hash])
		}
		return loaded, nil
	})
	a.configure()
	return a
}

func writeBoth[R fsm.Result](a *archiveRun, cmd fsm.Command[R]) {
	a.now += 10
	a.twin.now = a.now
	_, _, err := fsm.Decode[R](a.commit(a.batch(fsm.Encode(cmd, nil)))[0])
	_, _, want := fsm.Decode[R](a.twin.commit(a.twin.batch(fsm.Encode(cmd, nil)))[0])
	if fmt.Sprint(err) != fmt.Sprint(want) {
		a.tb.Fatalf("%T: got %v, want %v", cmd, err, want)
	}
}

func (a *archiveRun) configure() {
	policy := window.Policy{Budget: 1 << 20, Ratio: 0.7, Strategy: window.LastN, Limit: uint64(2 + a.IntN(6)), Always: true, KeepSystem: true}
	writeBoth(a, fsm.PutContext{ID: "c", Format: "openai-chat", Policy: policy, PolicyConfig: []byte("{}")})
}

func (a *archiveRun) message() fsm.NewMessage {
	a.serial++
	role, padding := []string{"system", "user", "user", "assistant"}[a.IntN(4)], ""
	if a.IntN(40) == 0 {
		padding = strings.Repeat("a", 600*kib)
	}
	text := fmt.Sprintf(`{"role":%q,"content":"m%d","padding":%q}`, role, a.serial, padding)
	body, outline := message.Lookup("openai-chat").Outline(*input.Stored([]byte(text)).Field, new(uint64(5)))
	return fsm.NewMessage{Body: body, Outline: &outline}
}

func (a *archiveRun) write() {
	v := a.view()
	c := recordOf(a.tb, v)
	v.Close()
	seq := 1 + a.Uint64N(c.LastSeq+1)
	switch a.IntN(24) {
	case 0:
		writeBoth(a, fsm.PurgeContext{ID: "c"})
		a.configure()
	case 1:
		a.configure()
	case 2:
		writeBoth(a, fsm.Rewind{ID: "c", ToSeq: seq})
	case 3, 4:
		writeBoth(a, fsm.Correct{ID: "c", Seq: seq})
	case 5, 6:
		writeBoth(a, fsm.Correct{ID: "c", Seq: seq, Message: new(a.message()), Format: c.Format})
	case 7:
		writeBoth(a, fsm.Summarize{ID: "c", Summary: []fsm.NewMessage{a.message()}, Through: seq, BasedOn: c.Version, Format: c.Format})
	default:
		writeBoth(a, fsm.Append{ID: "c", Messages: []fsm.NewMessage{a.message(), a.message()}, Format: c.Format})
	}
}

func (a *archiveRun) planSegment(age fsm.Millis) bool {
	v := a.view()
	defer v.Close()
	plan, err := v.PlanSegment("c", recordOf(a.tb, v), a.now-age, 0)
	check(a.tb, err)
	if len(plan.Stubs) == 0 {
		return false
	}
	a.serial++
	chunk := manifest.Chunk{Hash: sha256.Sum256(fmt.Append(nil, a.serial)), Size: 1}
	a.bucket[chunk.Hash] = fsm.Bodies{}
	for _, body := range plan.Bodies {
		a.bucket[chunk.Hash][body.Seq] = body.Text
	}
	plan.Chunks = []manifest.Chunk{chunk}
	segments := []fsm.NewSegment{plan.NewSegment}
	a.planned = append(a.planned, [][]byte{fsm.Encode(fsm.RecordSegments{Segments: segments}, nil), fsm.Encode(fsm.ArchiveMessages{Segments: segments}, nil)})
	return true
}

// review applies the retirements, with writes in between if it is disturbed.
func (a *archiveRun) review(isDisturbed bool) {
	v := a.view()
	defer v.Close()
	reviews, err := v.Reviews(0, 1000)
	check(a.tb, err)
	for _, review := range reviews {
		ids, err := v.SegmentsToRetire(review)
		check(a.tb, err)
		for _, id := range ids {
			cmd, err := v.PlanRetirement(review.ID, id)
			check(a.tb, err)
			if isDisturbed {
				a.write()
				a.planned = append(a.planned, [][]byte{fsm.Encode(cmd, nil)}) // as a former leader might
			}
			succeed(a.replica, cmd)
		}
		succeed(a.replica, fsm.FinishReview{Serial: review.Serial, Number: review.Number})
	}
}

func (a *archiveRun) applyPlanned(count int) {
	for ; count > 0 && len(a.planned) > 0; count-- {
		i := a.IntN(len(a.planned))
		a.commit(a.batch(a.planned[i][0]))
		a.planned[i] = a.planned[i][1:]
		if len(a.planned[i]) == 0 {
			a.planned = slices.Delete(a.planned, i, i+1)
		}
	}
}

func (a *archiveRun) drop(erases bool) {
	v := a.view()
	defer v.Close()
	check(a.tb, v.RetiredSegments(erases, a.now, 0, func(segment fsm.RetiredSegment) bool {
		succeed(a.replica, fsm.DropSegments{Segments: []fsm.SegmentID{segment.ID}})
		delete(a.bucket, segment.Chunks[0].Hash)
		return true
	}))
}

// everything returns what the context's reads do.
func everything(r *replica) []byte {
	v := r.view()
	defer v.Close()
	c := recordOf(r.tb, v)
	var out bytes.Buffer
	each := func(m fsm.Message) error {
		_, err := fmt.Fprintln(&out, m.Seq, m.InsertedAt, m.Tokens, len(m.Body), string(m.Body[:min(len(m.Body), 50)]))
		return err
	}
	w, err := v.Window("c", 0, nil)
	check(r.tb, errors.Join(err, v.WindowMessages(w, each), v.Tail(c, 1<<40, 1, 5, each), v.Messages(c, 2, 1<<40, each)))
	check(r.tb, v.History(c, func(e fsm.Event) error {
		fmt.Fprint(&out, e.Kind, e.Version, e.Dropped, c.UpdatedAt)
		return each(e.Message)
	}))
	return out.Bytes()
}

func (a *archiveRun) compare() {
	if got, want := everything(a.replica), everything(a.twin); !bytes.Equal(got, want) {
		a.tb.Fatalf("got\n%s\nwant\n%s", got, want)
	}
}

// settle requires that erasing alone leaves no text that the log has lost.
func (a *archiveRun) settle() {
	a.applyPlanned(2 * len(a.planned))
	a.review(false)
	a.drop(true)
	kept := everything(a.twin)
	for _, bodies := range a.bucket {
		for seq, body := range bodies {
			if !bytes.Contains(kept, body[:min(len(body), 50)]) {
				a.tb.Fatalf("the bucket still has message %d: %.50s", seq, body)
			}
		}
	}
	if got := a.store.Totals().Archive.Segments; got != uint64(len(a.bucket)) {
		a.tb.Fatalf("the state counts %d segments, and the bucket has %d", got, len(a.bucket))
	}
}

func (a *archiveRun) run(steps int) {
	for range steps {
		switch a.IntN(12) {
		case 0, 1, 2:
			a.planSegment(fsm.Millis(a.IntN(3) * 10))
		case 3, 4, 5:
			a.applyPlanned(1 + a.IntN(4))
		case 6:
			a.review(a.IntN(2) == 0)
		case 7:
			a.drop(a.IntN(3) > 0)
		case 8:
			a.settle()
		default:
			a.write()
		}
		a.compare()
	}
}

func TestArchivingChangesNoReadAndErasesWhatIsGone(t *testing.T) {
	t.Parallel()
	for seed := range uint64(6) {
		a := newArchiveRun(t, seed)
		a.run(250)
		if a.loads == 0 {
			t.Errorf("seed %d read nothing from the archive", seed)
		}
		writeBoth(a, fsm.PurgeContext{ID: "c"})
		a.configure()
		a.settle()
		if totals := a.store.Totals().Archive; totals != (fsm.ArchiveTotals{Freed: totals.Freed}) {
			t.Errorf("seed %d ends with %+v", seed, totals)
		}
	}
}

func (a *archiveRun) archiveAll(age fsm.Millis) {
	for a.planSegment(age) {
		a.applyPlanned(2)
	}
}

// windowLoads returns how many segments a read of the window needs.
func (a *archiveRun) windowLoads() int {
	v := a.view()
	defer v.Close()
	before := a.loads
	w, err := v.Window("c", 0, nil)
	check(a.tb, errors.Join(err, v.WindowMessages(w, func(fsm.Message) error { return nil })))
	return a.loads - before
}

func TestAWindowLeavesInOneSegmentWhenIdleAndReturnsAtAWrite(t *testing.T) {
	a := newArchiveRun(t, 1)
	appendOne := func() {
		writeBoth(a, fsm.Append{ID: "c", Messages: []fsm.NewMessage{a.message()}, Format: "openai-chat"})
	}
	for range 200 {
		appendOne()
	}
	a.archiveAll(5)
	if totals := a.store.Totals().Archive; a.windowLoads() != 0 || totals.Segments < 2 {
		t.Fatalf("an active context has %+v, and its window needs %d", totals, a.windowLoads())
	}
	a.archiveAll(0)
	if totals := a.store.Totals().Archive; a.windowLoads() != 1 || totals.Messages != 200 {
		t.Fatalf("an idle context has %+v, and its window needs %d", totals, a.windowLoads())
	}
	appendOne()
	a.review(false)
	if loads := a.windowLoads(); loads != 0 {
		t.Errorf("after a write, its window needs %d", loads)
	}
	a.compare()
}

func TestASegmentOutlastsCollectionABackupAndAWrongRetirement(t *testing.T) {
	a := newArchiveRun(t, 1)
	writeBoth(a, fsm.Append{ID: "c", Messages: []fsm.NewMessage{a.message(), a.message()}, Format: "openai-chat"})
	a.archiveAll(0)
	writeBoth(a, fsm.Correct{ID: "c", Seq: 1})
	v := a.view()
	defer v.Close()
	check(t, v.Garbage(a.now, func(c fsm.SiteChunk, _ uint64) error { return fmt.Errorf("%s is garbage", c.Hash) }))
	ids, err := v.SegmentsToRetire(fsm.Review{Serial: recordOf(t, v).Serial, Erases: true})
	check(t, err)
	refused := func(cmd fsm.Command[fsm.Done], want fsm.Reason) {
		t.Helper()
		_, _, err := fsm.Decode[fsm.Done](a.commit(a.batch(fsm.Encode(cmd, nil)))[0])
		if refusal, ok := errors.AsType[*fsm.Refusal](err); !ok || refusal.Reason != want {
			t.Errorf("%T: %v", cmd, err)
		}
	}
	refused(fsm.RetireSegment{ID: "c", Segment: ids[0]}, fsm.Conflict)
	refused(fsm.RecordSegments{Sweeps: 1}, fsm.Swept)
	succeed(a.replica, fsm.DropSegments{Segments: ids})
	a.compare()
	a.review(false)
	succeed(a.replica, fsm.HoldChunks{ID: 1, For: 1000})
	refused(fsm.DropSegments{Segments: ids}, fsm.Held)
}

// A recovery applies the whole log, of which the last entry may not have been committed.
func TestMessagesStayUntilTheirSegmentIsRecorded(t *testing.T) {
	for last := range 2 {
		a := newArchiveRun(t, 1)
		writeBoth(a, fsm.Append{ID: "c", Messages: []fsm.NewMessage{a.message()}, Format: "openai-chat"})
		a.planSegment(0)
		a.commit(a.batch(a.planned[0][last]))
		clear(a.bucket)
		a.compare()
	}
}

func TestAppendsGoOnWhileArchivedMessagesAreConverted(t *testing.T) {
	a := newArchiveRun(t, 1)
	succeed(a.replica, fsm.PurgeContext{ID: "c"})
	serial := succeed(a.replica, fsm.PutContext{ID: "c", Policy: window.Policy{Strategy: window.Manual}, PolicyConfig: []byte("{}")}).Context.Serial
	one := fsm.Append{ID: "c", Messages: []fsm.NewMessage{userTurn}}
	succeed(a.replica, one)
	a.archiveAll(0)
	succeed(a.replica, fsm.Convert{ID: "c", Serial: serial})
	succeed(a.replica, one)
	succeed(a.replica, fsm.Convert{ID: "c", Serial: serial, From: 1, Steps: []fsm.Step{{Pos: turns.At(1), Message: a.message()}}})
	if _, _, err := fsm.Decode[fsm.Appended](a.commit(a.batch(fsm.Encode(one, nil)))[0]); err == nil {
		t.Error("an append passed the last step")
	}
}

package archive

import (
	"bytes"
	"crypto/rand"
	"errors"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

func encoded(texts ...[]byte) (fsm.SegmentPlan, map[manifest.Hash][]byte) {
	var plan fsm.SegmentPlan
	for i, text := range texts {
		plan.Bodies = append(plan.Bodies, fsm.Body{Seq: uint64(i+1) << (20 * i), Text: text})
		plan.Size += uint64(len(text))
	}
	contents := encode(&plan)
	return plan, contents
}

func TestASegmentOfAnySizeComesBack(t *testing.T) {
	noise := make([]byte, 2*manifest.MaxChunkSize)
	rand.Read(noise)
	plan, contents := encoded([]byte("{}"), noise, bytes.Repeat([]byte("a"), 1000))
	plain := make([]byte, 0, plainSize(plan.Size, 3))
	for _, chunk := range plan.Chunks {
		var err error
		plain, err = appendPiece(plain, contents[chunk.Hash])
		if err != nil || chunk.Size > manifest.MaxChunkSize {
			t.Fatalf("a chunk of %d bytes: %v", chunk.Size, err)
		}
	}
	bodies, err := split(plain)
	if err != nil || len(bodies) != 3 {
		t.Fatalf("%d bodies: %v", len(bodies), err)
	}
	for _, want := range plan.Bodies {
		if !bytes.Equal(bodies[want.Seq], want.Text) {
			t.Errorf("message %d differs", want.Seq)
		}
	}
}

// A delete that lands late must never find its name in use again.
func TestTheSameMessagesMakeAnotherChunk(t *testing.T) {
	first, _ := encoded([]byte("{}"))
	second, _ := encoded([]byte("{}"))
	if first.Chunks[0].Hash == second.Chunks[0].Hash {
		t.Error("the hashes are equal")
	}
}

func FuzzSegment(f *testing.F) {
	plan, contents := encoded([]byte("{}"), []byte(`{"a":1}`))
	f.Add(contents[plan.Chunks[0].Hash])
	f.Add([]byte("\x01\x02{}\x02\x09{}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		const room = 1 << 16
		plain, err := appendPiece(make([]byte, 0, room), data)
		if err != nil && !errors.Is(err, dataformat.ErrCorrupt) || len(plain) > room {
			t.Fatalf("%d bytes: %v", len(plain), err)
		}
		bodies, err := split(data)
		size := 0
		for _, body := range bodies {
			size += len(body)
		}
		if err != nil && !errors.Is(err, dataformat.ErrCorrupt) || size > len(data) {
			t.Fatalf("%d bytes of bodies in %d: %v", size, len(data), err)
		}
	})
}

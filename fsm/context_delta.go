package fsm

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"slices"
)

// Stretch is the messages from one index of a window up to, and not including, another.
type Stretch [2]int

// windowName is all that a node needs to know about a window that a client holds. Such a
// window is a head of any messages, and then a run of the log's, unaltered and without a gap.
//
// A stored message changes only with a version that is no append. So while the count of those
// stays the same, a position and its edits stand for the same bytes.
type windowName struct {
	// Scope is a hash of the context and that count, and Head one of the head's messages.
	Scope, Head [16]byte
	HeadSize    uint32
	First, Last uint64
}

// Name returns a text by which a client can later say that it holds this window. source must
// differ between clusters, and between releases, which may alter a message in another way.
func (w *Window) Name(source string) string {
	name := windowName{Scope: w.scope(source)}
	head := w.size()
	for ; head > 0; head-- {
		seq := w.plainSeq(head - 1)
		if seq == 0 || name.First > 0 && seq != name.First-1 {
			break
		}
		name.First, name.Last = seq, max(seq, name.Last)
	}
	name.HeadSize, name.Head = uint32(head), w.hashOfFirst(head)
	data := binary.BigEndian.AppendUint32(slices.Concat(name.Scope[:], name.Head[:]), name.HeadSize)
	return base64.RawURLEncoding.EncodeToString(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(data, name.First), name.Last))
}

// parseWindowName returns the zero name, which matches no window, for any other text.
func parseWindowName(text string) windowName {
	data, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || len(data) != 16+16+4+8+8 {
		return windowName{}
	}
	return windowName{
		Scope: [16]byte(data), Head: [16]byte(data[16:]), HeadSize: binary.BigEndian.Uint32(data[32:]),
		First: binary.BigEndian.Uint64(data[36:]), Last: binary.BigEndian.Uint64(data[44:]),
	}
}

// SkipHeld leaves out the first messages, as far as the window of some Name has them too. It
// returns where they are in that one.
func (w *Window) SkipHeld(source, held string) (stretches []Stretch) {
	name := parseWindowName(held)
	if name.Scope != w.scope(source) {
		return nil
	}
	head, skipped := int(name.HeadSize), 0
	if head > 0 && head <= w.size() && w.hashOfFirst(head) == name.Head {
		stretches, skipped = []Stretch{{0, head}}, head
	}
	for ; skipped < w.size(); skipped++ {
		seq := w.plainSeq(skipped)
		if seq == 0 || seq < name.First || seq > name.Last {
			break
		}
		at := head + int(seq-name.First)
		if last := len(stretches) - 1; last >= 0 && stretches[last][1] == at {
			stretches[last][1]++
		} else {
			stretches = append(stretches, Stretch{at, at + 1})
		}
	}
	w.places = w.places[min(skipped, len(w.places)):]
	w.items = w.items[min(skipped, len(w.items)):]
	return stretches
}

func (w *Window) size() int { return len(w.places) + len(w.items) }

// plainSeq returns the seq of a message that is read as it is in the log, and otherwise 0.
func (w *Window) plainSeq(i int) uint64 {
	switch {
	case w.Context.Format == "":
		return w.places[i].Seq
	case w.items[i].IsAltered():
		return 0
	}
	return w.items[i].Pos.Seq()
}

func (w *Window) scope(source string) [16]byte {
	data := appendFrame(appendFrame(make([]byte, 0, 128), source), w.Context.Format)
	sum := sha256.Sum256(binary.AppendUvarint(binary.AppendUvarint(data, w.Context.Serial), w.Context.Revisions()))
	return [16]byte(sum[:])
}

func (w *Window) hashOfFirst(count int) [16]byte {
	var data []byte
	for i := range count {
		if w.Context.Format == "" {
			data = binary.AppendUvarint(data, w.places[i].Pos)
		} else {
			data = w.items[i].AppendIdentity(data)
		}
	}
	sum := sha256.Sum256(data)
	return [16]byte(sum[:])
}

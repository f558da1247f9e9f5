package fsm

import (
	"fmt"
	"slices"

	"github.com/rookery-store/rookery/internal/base/dataformat"
)

// pieceSize is part of the format. Large messages, and a version's body, file index
// and list of chunks, are stored in pieces, so that using a part costs only that much.
const pieceSize = 16 << 10

func (t *txn) putPieces(prefix key, data []byte) {
	n := uint64(0)
	for piece := range slices.Chunk(data, pieceSize) {
		t.set(prefix.number(n), piece)
		n++
	}
}

// pieces reads what putPieces wrote, and keeps the piece it read last.
type pieces struct {
	r      *reader
	prefix key
	number int64
	piece  []byte
}

func (p *pieces) ReadAt(dst []byte, offset int64) (int, error) {
	for done := 0; done < len(dst); {
		number := (offset + int64(done)) / pieceSize
		within := (offset + int64(done)) % pieceSize
		if p.piece == nil || p.number != number {
			p.number, p.piece = number, p.r.bytes(p.prefix.number(uint64(number)))
		}
		if within >= int64(len(p.piece)) {
			p.r.check(fmt.Errorf("%w: a version body is cut short", dataformat.ErrCorrupt))
			return done, p.r.err
		}
		done += copy(dst[done:], p.piece[within:])
	}
	return len(dst), nil
}

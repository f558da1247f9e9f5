package archive

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// A segment is cut into pieces, and each piece becomes a chunk: a format byte, random bytes,
// and the piece as a Zstandard frame. The random bytes make the chunk's hash unique, and
// impossible to guess from its text. Put together, the pieces have for each message its seq
// and its size, as varints, and its body.
const (
	segmentFormat = 2
	nonceSize     = 16
	headerSize    = 1 + nonceSize
	// pieceSize leaves room for a piece that grows when it is compressed.
	pieceSize = manifest.MaxChunkSize - 4<<10
)

// These fail only for wrong options.
var (
	encoder = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<20), zstd.WithEncoderCRC(false))
		return e
	})
	decoder = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true))
		return d
	})
)

// plainSize is room enough for the pieces of a segment.
func plainSize(bodyBytes, messages uint64) uint64 {
	return bodyBytes + 2*binary.MaxVarintLen64*messages
}

// encode sets a plan's chunks, and returns their bytes.
func encode(plan *fsm.SegmentPlan) map[manifest.Hash][]byte {
	contents := map[manifest.Hash][]byte{}
	plain := make([]byte, 0, plainSize(plan.Size, uint64(len(plan.Bodies))))
	for _, body := range plan.Bodies {
		plain = binary.AppendUvarint(binary.AppendUvarint(plain, body.Seq), uint64(len(body.Text)))
		plain = append(plain, body.Text...)
	}
	for piece := range slices.Chunk(plain, pieceSize) {
		content := make([]byte, headerSize, headerSize+len(piece)/2)
		content[0] = segmentFormat
		rand.Read(content[1:])
		content = encoder().EncodeAll(piece, content)
		chunk := manifest.Chunk{Hash: sha256.Sum256(content), Size: uint64(len(content))}
		plan.Chunks = append(plan.Chunks, chunk)
		contents[chunk.Hash] = content
	}
	return contents
}

// appendPiece adds what a chunk holds to plain, which must have room for it.
func appendPiece(plain, content []byte) ([]byte, error) {
	if len(content) < headerSize || content[0] != segmentFormat {
		return nil, fmt.Errorf("%w: a chunk is no segment", dataformat.ErrCorrupt)
	}
	plain, err := decoder().DecodeAll(content[headerSize:], plain)
	if err != nil {
		return nil, fmt.Errorf("%w: a segment: %w", dataformat.ErrCorrupt, err)
	}
	return plain, nil
}

// split returns bodies that are parts of plain.
func split(plain []byte) (fsm.Bodies, error) {
	bodies := fsm.Bodies{}
	for len(plain) > 0 {
		seq, seqLength := binary.Uvarint(plain)
		size, sizeLength := binary.Uvarint(plain[max(seqLength, 0):])
		if seqLength <= 0 || sizeLength <= 0 || size > uint64(len(plain)-seqLength-sizeLength) {
			return nil, fmt.Errorf("%w: a segment is cut short", dataformat.ErrCorrupt)
		}
		plain = plain[seqLength+sizeLength:]
		bodies[seq], plain = plain[:size:size], plain[size:]
	}
	return bodies, nil
}

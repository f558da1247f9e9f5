package fsm

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"sort"
	"strings"

	"github.com/rookery-store/rookery/internal/manifest"
)

const (
	// pieceSize is part of the format. A body and its file index are stored in
	// pieces, so that reading some of them costs only that much.
	pieceSize = 16 << 10
	spanSize  = 8
)

func (t *txn) putBody(version *Version, m *manifest.Manifest) {
	index := make([]byte, 0, spanSize*len(m.Files))
	for _, file := range m.Files {
		index = binary.BigEndian.AppendUint32(index, file.Offset)
		index = binary.BigEndian.AppendUint32(index, file.Length)
	}
	t.putPieces(version.key(tableFileIndex), index)
	t.putPieces(version.key(tableBody), m.Body)
}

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
		number, within := (offset+int64(done))/pieceSize, (offset+int64(done))%pieceSize
		if p.piece == nil || p.number != number {
			p.number, p.piece = number, p.r.bytes(p.prefix.number(uint64(number)))
		}
		if within >= int64(len(p.piece)) {
			p.r.fail(fmt.Errorf("%w: a version body is cut short", ErrCorrupt))
			return done, p.r.err
		}
		done += copy(dst[done:], p.piece[within:])
	}
	return len(dst), nil
}

// Body returns the stored bytes of a version.
func (v *View) Body(version Version) *io.SectionReader {
	return io.NewSectionReader(&pieces{r: &v.r, prefix: version.key(tableBody)}, 0, version.BodySize)
}

// Files is the files of a version in path order. It is valid while its View is open.
type Files struct {
	count       int
	index, body pieces
}

// Files returns the files of a version.
func (v *View) Files(version Version) *Files {
	return &Files{
		count: version.TotalFiles,
		index: pieces{r: &v.r, prefix: version.key(tableFileIndex)},
		body:  pieces{r: &v.r, prefix: version.key(tableBody)},
	}
}

// Len returns the number of files.
func (f *Files) Len() int { return f.count }

// At returns the file at an index below Len.
func (f *Files) At(i int) (manifest.File, error) {
	var span [spanSize]byte
	if _, err := f.index.ReadAt(span[:], int64(i)*spanSize); err != nil {
		return nil, err
	}
	file := make(manifest.File, binary.BigEndian.Uint32(span[4:]))
	if _, err := f.body.ReadAt(file, int64(binary.BigEndian.Uint32(span[:]))); err != nil {
		return nil, err
	}
	return file, nil
}

// WithPrefix returns the indexes from start up to end of the files whose paths
// start with prefix.
func (f *Files) WithPrefix(prefix string) (start, end int, err error) {
	if prefix == "" {
		return 0, f.count, nil
	}
	path := func(i int) string {
		file, _ := f.At(i) // the reader keeps the error
		return file.Path()
	}
	start = sort.Search(f.count, func(i int) bool { return path(i) >= prefix })
	matches := sort.Search(f.count-start, func(i int) bool { return !strings.HasPrefix(path(start+i), prefix) })
	return start, start + matches, f.body.r.err
}

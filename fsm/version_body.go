package fsm

import (
	"encoding/binary"
	"io"
	"sort"
	"strings"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// spanSize is the bytes of a file's offset and length in a version's index.
const spanSize = 8

func (t *txn) putBody(version *Version, m *manifest.Manifest) {
	index := make([]byte, 0, spanSize*len(m.Files))
	for _, file := range m.Files {
		index = binary.BigEndian.AppendUint32(index, file.Offset)
		index = binary.BigEndian.AppendUint32(index, file.Length)
	}
	t.putPieces(version.key(tableFileIndex), index)
	t.putPieces(version.key(tableBody), m.Body)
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

// Package manifest knows what a version body is: how it is checked, its
// canonical form and id, the ways to refer to one, and how two differ.
package manifest

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/rookery-store/rookery/internal/base/borrow"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// SchemaVersion and MediaType mark the only kind of version body there is.
const (
	SchemaVersion = 2
	MediaType     = "application/vnd.owlette.version.v1+json"
)

const (
	// MaxFiles is the most files in a version.
	MaxFiles   = 100_000
	maxInteger = 1 << 53
)

// Manifest is a checked version body.
type Manifest struct {
	ID Hash `cbor:"1,keyasint"`
	// Body is the RFC 8785 form, whose hash is ID.
	Body borrow.Bytes `cbor:"2,keyasint"`
	// Files locates each file's object in Body, in path order, so that a reader
	// parses only the files that it wants.
	Files []Span `cbor:"3,keyasint"`
	// Chunks lists each distinct chunk once.
	Chunks    []Chunk `cbor:"4,keyasint,omitempty"`
	TotalSize uint64  `cbor:"5,keyasint,omitempty"`
}

// Span is a range of bytes.
type Span struct {
	_      struct{} `cbor:",toarray"`
	Offset uint32
	Length uint32
}

// Chunk names a part of a file.
type Chunk struct {
	_    struct{} `cbor:",toarray"`
	Hash Hash
	Size uint64
}

// Parse checks the version body in f. If it is refused, so is f's document.
func Parse(f input.Field) Manifest {
	body := canonical(f)
	if f.Failed() {
		return Manifest{}
	}
	version := f.With(body).Object()
	if n, _ := version.Get("schemaVersion").Raw.Uint(); n != SchemaVersion {
		version.Get("schemaVersion").Want(fmt.Sprint("the number ", SchemaVersion))
	}
	if mediaType := version.Get("mediaType"); mediaType.Text() != MediaType {
		mediaType.Refuse("must be " + MediaType)
	}
	version.Get("config").Object()

	b := builder{Manifest: Manifest{ID: sha256.Sum256(body), Body: body}, sizes: map[Hash]uint64{}}
	b.addFiles(version.Get("files"), valueOffset(body, "files"))
	return b.Manifest
}

// valueOffset returns where a field's value starts in its compact object.
func valueOffset(object rawjson.Value, field string) int {
	offset := 0
	for name, value := range object.Fields() {
		offset += len(",") + len(name) + len(":")
		if name.Is(field) {
			break
		}
		offset += len(value)
	}
	return offset
}

type builder struct {
	Manifest
	sizes map[Hash]uint64
}

type placedFile struct {
	path string
	span Span
}

func (b *builder) addFiles(list input.Field, offset int) {
	var files []placedFile
	for element := range list.Elements() {
		if len(files) == MaxFiles {
			list.Refuse(fmt.Sprintf("must have at most %d files", MaxFiles))
			return
		}
		offset++ // the bracket or comma before it
		span := Span{Offset: uint32(offset), Length: uint32(len(element.Raw))}
		files = append(files, placedFile{b.addFile(element.Object()), span})
		offset += len(element.Raw)
	}
	if len(files) == 0 {
		list.Refuse("must have at least one file")
	}

	slices.SortFunc(files, func(a, b placedFile) int { return strings.Compare(a.path, b.path) })
	paths := make([]string, len(files))
	b.Files = make([]Span, len(files))
	for i, file := range files {
		paths[i], b.Files[i] = file.path, file.span
	}
	if clash := findClash(paths); clash != "" {
		list.Refuse(clash)
	}
}

// addFile checks one file and returns its path.
func (b *builder) addFile(file input.Object) string {
	path := file.Get("path").Text()
	if fault := PathFault(path); fault != "" {
		file.Get("path").Refuse(input.Quote(path) + " " + fault)
	}
	size := file.Get("size").Uint(0, maxInteger)

	var sum uint64
	for element := range file.Get("chunks").Elements() {
		sum += b.addChunk(element.Object(), path)
	}
	if sum != size {
		file.Get("size").Refuse(fmt.Sprintf("of %s is %d, but its chunks add up to %d", input.Quote(path), size, sum))
	}
	b.TotalSize += size
	return path
}

// addChunk checks one chunk of the file at path and returns its size.
func (b *builder) addChunk(chunk input.Object, path string) uint64 {
	hash, ok := ParseHash(chunk.Get("hash").Text())
	if !ok {
		chunk.Get("hash").Refuse("of " + input.Quote(path) + " must be " + HashForm)
	}
	size, _ := chunk.Get("size").Raw.Uint()
	switch earlier, seen := b.sizes[hash]; {
	case size < 1 || size > MaxChunkSize:
		chunk.Get("size").Refuse(fmt.Sprintf("of %s must be an integer from 1 to %d", input.Quote(path), MaxChunkSize))
	case !seen:
		b.sizes[hash] = size
		b.Chunks = append(b.Chunks, Chunk{Hash: hash, Size: size})
	case earlier != size:
		other := b.PathUsing(hash)
		chunk.Get("size").Refuse(fmt.Sprintf("of %s is %d, but %s gives the same chunk the size %d", input.Quote(path), size, input.Quote(other), earlier))
	}
	return size
}

// PathUsing returns the path of the first file that has the given chunk.
func (m *Manifest) PathUsing(chunk Hash) string {
	name := chunk.String()
	for _, file := range rawjson.Value(m.Body).Get("files").Elements() {
		if slices.Contains(File(file).hashes(), name) {
			return File(file).Path()
		}
	}
	return ""
}

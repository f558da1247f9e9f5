// Package tree moves between a directory and the file list of a version: Scan
// reads one, and Sync writes one. It knows nothing of the network.
package tree

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"sync"
)

// stateDir is where Sync keeps its own files, inside the directory.
const stateDir = ".rookery"

// File is a regular file as a version body has it, or else a link or a directory.
type File struct {
	Path       string      `json:"path"`
	Size       int64       `json:"size"`
	Chunks     []Chunk     `json:"chunks"`
	Executable flag        `json:"executable,omitzero"`
	Private    privateMode `json:"privateMode,omitzero"`

	// A body has the others apart; see Config. Only a directory that is empty or private is listed.
	Link  string `json:"rookeryLink,omitzero"`
	IsDir flag   `json:"rookeryDirectory,omitzero"`
}

func (f File) isRegular() bool { return f.Link == "" && !bool(f.IsDir) }

// Describe says what is kept of an entry apart from its bytes.
func (f File) Describe() string {
	kind := "file"
	switch {
	case f.Link != "":
		return "link to " + f.Link
	case bool(f.IsDir):
		kind = "directory"
	case bool(f.Executable):
		kind = "executable"
	}
	if f.Private != 0 {
		return fmt.Sprintf("%s, mode %04o", kind, uint32(f.Private))
	}
	return kind
}

// flag is true only for JSON's true: a version from another tool may use the
// same field in its own way.
type flag bool

func (f *flag) UnmarshalJSON(text []byte) error {
	*f = string(text) == "true"
	return nil
}

// Chunk is a part of a file.
type Chunk struct {
	Hash string `json:"hash"`
	Size int64  `json:"size"`
}

func (c Chunk) matches(content []byte) bool {
	sum := sha256.Sum256(content)
	return int64(len(content)) == c.Size && hex.EncodeToString(sum[:]) == c.Hash
}

// Location is a chunk at its place in a file.
type Location struct {
	Chunk
	Path   string
	Offset int64
}

func (f File) locations() []Location {
	locations := make([]Location, len(f.Chunks))
	var offset int64
	for i, chunk := range f.Chunks {
		locations[i] = Location{chunk, f.Path, offset}
		offset += chunk.Size
	}
	return locations
}

// distinctChunks returns the first place of each chunk.
func distinctChunks(files []File) []Location {
	var locations []Location
	seen := map[string]bool{}
	for _, file := range files {
		for _, location := range file.locations() {
			if !seen[location.Hash] {
				seen[location.Hash] = true
				locations = append(locations, location)
			}
		}
	}
	return locations
}

// Hashes returns the hash of each distinct chunk, in the order of the files.
func Hashes(files []File) []string {
	var hashes []string
	for _, location := range distinctChunks(files) {
		hashes = append(hashes, location.Hash)
	}
	return hashes
}

// TotalSize returns the bytes in some files.
func TotalSize(files []File) (size int64) {
	for _, file := range files {
		size += file.Size
	}
	return size
}

// Meter is told how many bytes of a step are done.
type Meter func(step string, done, total int64)

// Start begins a step, unless it is empty. Any goroutine may call advance.
func (m Meter) Start(step string, total int64) (advance func(bytes int64)) {
	if total == 0 {
		return func(int64) {}
	}
	var mu sync.Mutex
	var done int64
	m(step, 0, total)
	return func(bytes int64) {
		mu.Lock()
		defer mu.Unlock()
		done += bytes
		m(step, done, total)
	}
}

package snapshot

import (
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/durable"
	"github.com/rookery-store/rookery/internal/manifest"
)

// CheckBackup reads a backup through, and returns the number of its chunks if
// every checksum matches.
func CheckBackup(r io.Reader) (chunks int, err error) {
	err = readArchive(r, backupMagic, "backup", func(name string, _ io.Reader) error {
		if strings.HasPrefix(name, chunkPrefix) {
			chunks++
		}
		return nil
	})
	return chunks, err
}

// ChunkSink takes the chunks of a backup.
type ChunkSink interface {
	// Put refuses bytes that do not match the hash.
	Put(hash manifest.Hash, content io.Reader) error
	Has(hash manifest.Hash) bool
}

// UnpackBackup puts a backup's checkpoint in dir and its chunks in sink, and
// checks that both are whole.
func UnpackBackup(r io.Reader, dir string, sink ChunkSink, log *slog.Logger) error {
	state := checkpoint{vfs.Default, dir}
	if err := durable.MkdirAll(state.fs, dir); err != nil {
		return err
	}
	err := readArchive(r, backupMagic, "backup", func(name string, content io.Reader) error {
		hash, isChunk := manifest.ParseHash(strings.TrimPrefix(name, chunkPrefix))
		if !isChunk {
			return state.unpack(name, content)
		}
		return sink.Put(hash, content)
	})
	if err != nil {
		return err
	}
	chunks, err := state.checkWithChunks(log)
	for _, chunk := range chunks {
		if !sink.Has(chunk.Hash) {
			return fmt.Errorf("%w: the backup lacks chunk %s", fsm.ErrCorrupt, chunk.Hash)
		}
	}
	return err
}

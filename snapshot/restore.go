package snapshot

import (
	"crypto/sha256"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/base/durable"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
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

// UnpackBackup puts a backup's checkpoint in dir and gives its chunks to put, which
// must refuse bytes that do not match their hash. It checks that both are whole.
func UnpackBackup(r io.Reader, dir string, put func(fsm.StoredChunk, io.Reader) error, log *slog.Logger) error {
	state := checkpoint{vfs.Default, dir}
	if err := durable.MkdirAll(state.fs, dir); err != nil {
		return err
	}
	// due lists the chunks to come. It is known once the checkpoint, which is first, is whole.
	var due []fsm.StoredChunk
	checkState := sync.OnceValue(func() (err error) {
		due, err = state.checkWithChunks(log)
		return err
	})
	err := readArchive(r, backupMagic, "backup", func(name string, content io.Reader) error {
		if !strings.HasPrefix(name, chunkPrefix) {
			return state.unpack(name, content)
		}
		if err := checkState(); err != nil {
			return err
		}
		if len(due) == 0 || name != chunkPrefix+due[0].Hash.String() {
			return fmt.Errorf("%w: the backup has %s where its state lists another chunk", dataformat.ErrCorrupt, name)
		}
		chunk := due[0]
		due = due[1:]
		return put(chunk, content)
	})
	if err == nil {
		err = checkState()
	}
	if err == nil && len(due) > 0 {
		return fmt.Errorf("%w: the backup lacks chunk %s", dataformat.ErrCorrupt, due[0].Hash)
	}
	return err
}

// Inspection says what an intact backup holds.
type Inspection struct {
	fsm.Contents
	Chunks     int
	ChunkBytes uint64
}

// Inspect makes all the checks of a restore. It unpacks the state, and no chunk, in tempDir.
func Inspect(r io.Reader, tempDir string, log *slog.Logger) (found Inspection, err error) {
	err = UnpackBackup(r, tempDir, func(chunk fsm.StoredChunk, content io.Reader) error {
		found.Chunks++
		found.ChunkBytes += chunk.Size
		sum := sha256.New()
		if _, err := bulk.Copy(sum, content); err != nil || manifest.Hash(sum.Sum(nil)) == chunk.Hash {
			return err
		}
		return fmt.Errorf("%w: chunk %s does not match its hash", dataformat.ErrCorrupt, chunk.Hash)
	}, log)
	if err != nil {
		return found, err
	}
	found.Contents, err = fsm.CheckpointContents(fsm.Options{FS: vfs.Default, Dir: tempDir, Log: log})
	return found, err
}

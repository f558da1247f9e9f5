package snapshot

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// A backup is an archive of a checkpoint's files, and then of every chunk that
// the checkpoint records.
const (
	backupMagic = "RKRYBKUP"
	chunkPrefix = "chunks/"
)

// ChunkSource gives a backup the bytes of chunks. Calls may overlap.
type ChunkSource interface {
	// Ensure fails if a chunk cannot be had.
	Ensure(ctx context.Context, hash manifest.Hash) error
	// Get returns a chunk that has been checked against its hash.
	Get(ctx context.Context, hash manifest.Hash) (io.ReadSeekCloser, error)
}

// Backup is a backup that is ready to be sent.
type Backup struct {
	temp   string
	state  checkpoint
	files  []file
	source ChunkSource
	chunks []Part
	size   int64
}

// NewBackup fixes the content of a backup: everything that state has applied.
// The caller must close it.
func NewBackup(ctx context.Context, state *fsm.Store, source ChunkSource, tempDir string, log *slog.Logger) (*Backup, error) {
	temp, err := os.MkdirTemp(tempDir, "backup-")
	if err != nil {
		return nil, err
	}
	b := &Backup{temp: temp, state: checkpoint{vfs.Default, filepath.Join(temp, "state")}, source: source}
	if err := b.prepare(ctx, state, log); err != nil {
		return nil, errors.Join(err, b.Close())
	}
	return b, nil
}

func (b *Backup) prepare(ctx context.Context, state *fsm.Store, log *slog.Logger) (err error) {
	if err := state.Checkpoint(b.state.dir); err != nil {
		return err
	}
	chunks, err := b.state.checkWithChunks(log)
	if err != nil {
		return err
	}
	b.files, b.size, err = b.state.list()
	if err != nil {
		return err
	}
	b.size += archiveOverhead
	for _, chunk := range chunks {
		if err := b.source.Ensure(ctx, chunk.Hash); err != nil {
			return fmt.Errorf("chunk %s: %w", chunk.Hash, err)
		}
		part := Part{chunkPrefix + chunk.Hash.String(), int64(chunk.Size), chunk.Hash}
		b.chunks = append(b.chunks, part)
		b.size += entrySize(part.Name, part.Size)
	}
	return nil
}

func (c checkpoint) checkWithChunks(log *slog.Logger) ([]fsm.StoredChunk, error) {
	if err := c.check(log, 1); err != nil {
		return nil, err
	}
	return fsm.CheckpointChunks(fsm.Options{FS: c.fs, Dir: c.dir, Log: log})
}

// Parts lists the backup's files in their order. It reads those of the state.
func (b *Backup) Parts(ctx context.Context) (parts []Part, err error) {
	for _, f := range b.files {
		part := Part{Name: statePrefix + f.name, Size: f.size}
		content, err := b.Open(ctx, part)
		if err != nil {
			return nil, err
		}
		sum := sha256.New()
		_, err = bulk.Copy(sum, content)
		if err := errors.Join(err, content.Close(), ctx.Err()); err != nil {
			return nil, err
		}
		part.Hash = manifest.Hash(sum.Sum(nil))
		parts = append(parts, part)
	}
	return append(parts, b.chunks...), nil
}

// Open returns the content of one of Parts.
func (b *Backup) Open(ctx context.Context, part Part) (io.ReadSeekCloser, error) {
	if name, isState := strings.CutPrefix(part.Name, statePrefix); isState {
		return os.Open(filepath.Join(b.state.dir, name))
	}
	return b.source.Get(ctx, part.Hash)
}

// Size returns the number of bytes that Send writes.
func (b *Backup) Size() int64 { return b.size }

// Send writes the backup.
func (b *Backup) Send(ctx context.Context, w io.Writer) error {
	archive := newArchiveWriter(w, backupMagic)
	if err := b.state.pack(archive, b.files); err != nil {
		return err
	}
	return archive.finishWith(ctx, b.chunks, func(ctx context.Context, part Part) (io.ReadCloser, error) {
		return b.Open(ctx, part)
	})
}

// Close releases the backup's checkpoint.
func (b *Backup) Close() error { return os.RemoveAll(b.temp) }

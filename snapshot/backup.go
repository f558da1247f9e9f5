package snapshot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// A backup is an archive of a checkpoint's files, and then of every chunk that
// the checkpoint records.
const (
	backupMagic = "RKRYBKUP"
	chunkPrefix = "chunks/"
)

// readAhead is how many chunks are fetched while one is sent. A bucket takes longer
// to begin a small one than to send it.
const readAhead = 8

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
	chunks []fsm.StoredChunk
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
	b.chunks, err = b.state.checkWithChunks(log)
	if err != nil {
		return err
	}
	b.files, b.size, err = b.state.list()
	if err != nil {
		return err
	}
	b.size += archiveOverhead
	for _, chunk := range b.chunks {
		if err := b.source.Ensure(ctx, chunk.Hash); err != nil {
			return fmt.Errorf("chunk %s: %w", chunk.Hash, err)
		}
		b.size += entrySize(chunkPrefix+chunk.Hash.String(), int64(chunk.Size))
	}
	return nil
}

func (c checkpoint) checkWithChunks(log *slog.Logger) ([]fsm.StoredChunk, error) {
	if err := c.check(log, 1); err != nil {
		return nil, err
	}
	return fsm.CheckpointChunks(fsm.Options{FS: c.fs, Dir: c.dir, Log: log})
}

// Size returns the number of bytes that Send writes.
func (b *Backup) Size() int64 { return b.size }

// Send writes the backup.
func (b *Backup) Send(ctx context.Context, w io.Writer) error {
	archive := newArchiveWriter(w, backupMagic)
	if err := b.state.pack(archive, b.files); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var failure error
	for next := range b.fetchChunks(ctx) {
		got := <-next
		if failure == nil && got.err != nil {
			failure = fmt.Errorf("chunk %s: %w", got.Hash, got.err)
		} else if failure == nil {
			failure = archive.add(chunkPrefix+got.Hash.String(), int64(got.Size), got.content)
		}
		if got.err == nil {
			got.content.Close()
		}
		if failure != nil {
			cancel() // and go on, to close what has been fetched
		}
	}
	if err := cmp.Or(failure, ctx.Err()); err != nil {
		return err
	}
	return archive.finish()
}

type fetched struct {
	fsm.StoredChunk
	content io.ReadCloser
	err     error
}

// fetchChunks gives a channel for each chunk, in order, until ctx ends. The caller must read them all.
func (b *Backup) fetchChunks(ctx context.Context) <-chan chan fetched {
	queue := make(chan chan fetched, readAhead)
	go func() {
		defer close(queue)
		for _, chunk := range b.chunks {
			if ctx.Err() != nil {
				return
			}
			next := make(chan fetched, 1)
			queue <- next
			go func() {
				content, err := b.source.Get(ctx, chunk.Hash)
				next <- fetched{chunk, content, err}
			}()
		}
	}()
	return queue
}

// Close releases the backup's checkpoint.
func (b *Backup) Close() error { return os.RemoveAll(b.temp) }

package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/roosts/bucket"
	"github.com/rookery-store/rookery/internal/roosts/chunks"
	"github.com/rookery-store/rookery/snapshot"
)

// Restored says what a backup held.
type Restored struct {
	Index  uint64 `json:"index"`
	Chunks int    `json:"chunks"`
}

// Restore makes an empty data directory the seed of a new cluster. The chunks go into a
// bucket, unless that is nil. precheck may refuse the backup before anything is written.
// After a later failure the directory is empty again.
func Restore(ctx context.Context, path string, into *bucket.Bucket, backup io.Reader, precheck func() error, log *slog.Logger) (r Restored, err error) {
	if err := checkEmpty(path); err != nil {
		return r, err
	}
	if into != nil {
		// The prefix is left unclaimed: the cluster gets its id when it starts.
		if owner, err := into.Owner(ctx); err != nil {
			return r, err
		} else if owner != (bucket.Owner{}) {
			return r, into.OwnedBy(owner)
		}
	}
	if err := precheck(); err != nil {
		return r, err
	}
	giveBack := datadir.KeepOwner(path)
	defer func() { err = errors.Join(err, giveBack()) }()

	dir, err := datadir.Open(path)
	if err != nil {
		return r, err
	}
	r, err = unpack(ctx, dir, into, backup, log)
	if err != nil {
		for _, entry := range []string{datadir.StateDir, datadir.ChunkDir, datadir.TempDir, datadir.LockFile} {
			err = errors.Join(err, os.RemoveAll(dir.Path(entry)))
		}
	}
	return r, errors.Join(err, dir.Close())
}

func checkEmpty(path string) error {
	entries, err := os.ReadDir(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, entry := range entries {
		if entry.Name() != "lost+found" { // which a new volume may have
			return fmt.Errorf("data directory %s is not empty; restore needs a new or empty one", path)
		}
	}
	return nil
}

// unpack writes the identity last. A directory that has a state and no identity
// will not start, so an interrupted restore is never served.
func unpack(ctx context.Context, dir *datadir.Dir, into *bucket.Bucket, backup io.Reader, log *slog.Logger) (r Restored, err error) {
	state, disk, err := openOffline(dir, log)
	if err != nil {
		return r, err
	}
	checkpoint := filepath.Join(dir.Path(datadir.TempDir), "state")
	sink := chunks.NewSink(ctx, disk, into)
	put := func(chunk fsm.StoredChunk, content io.Reader) error {
		r.Chunks++
		return sink.Put(chunk, content)
	}
	err = cmp.Or(snapshot.UnpackBackup(backup, checkpoint, put, log), sink.Wait())
	if err == nil {
		err = state.Restore(checkpoint)
	}
	err = errors.Join(err, state.Close(), os.RemoveAll(checkpoint))
	if err != nil {
		return r, err
	}
	r.Index = state.Applied()
	return r, dir.Reseed(nameOf(into), 0)
}

func openOffline(dir *datadir.Dir, log *slog.Logger) (*fsm.Store, *chunks.Disk, error) {
	state, err := fsm.Open(fsm.Options{FS: vfs.Default, Dir: dir.Path(datadir.StateDir), Log: log})
	if err != nil {
		return nil, nil, err
	}
	disk, err := chunks.OpenDisk(dir.Path(datadir.ChunkDir), dir.Path(datadir.TempDir))
	if err != nil {
		return nil, nil, errors.Join(err, state.Close())
	}
	return state, disk, nil
}

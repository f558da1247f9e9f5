package snapshot

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/base/durable"
)

const statePrefix = "state/"

// checkpoint is a directory that fsm.Store.Checkpoint filled, or is to be filled
// from an archive.
type checkpoint struct {
	fs  vfs.FS
	dir string
}

type file struct {
	name string
	size int64
}

// list returns the files, and the bytes that they take in an archive.
func (c checkpoint) list() ([]file, int64, error) {
	names, err := c.fs.List(c.dir)
	if err != nil {
		return nil, 0, err
	}
	slices.Sort(names)
	var files []file
	var total int64
	for _, name := range names {
		info, err := c.fs.Stat(c.fs.PathJoin(c.dir, name))
		if err != nil {
			return nil, 0, err
		}
		files = append(files, file{name, info.Size()})
		total += entrySize(statePrefix+name, info.Size())
	}
	return files, total, nil
}

func (c checkpoint) pack(archive *archiveWriter, files []file) error {
	for _, entry := range files {
		f, err := c.fs.Open(c.fs.PathJoin(c.dir, entry.name), vfs.SequentialReadsOption)
		if err != nil {
			return err
		}
		if err := errors.Join(archive.add(statePrefix+entry.name, entry.size, f), f.Close()); err != nil {
			return err
		}
	}
	return nil
}

func (c checkpoint) unpack(name string, content io.Reader) error {
	base, ok := strings.CutPrefix(name, statePrefix)
	if !ok {
		return fmt.Errorf("%w: unexpected file %s", dataformat.ErrCorrupt, name)
	}
	return durable.Create(c.fs, c.fs.PathJoin(c.dir, base), content)
}

// check verifies an unpacked checkpoint. The archive's sums only show that
// it arrived as it was sent; this shows that it was intact before.
func (c checkpoint) check(log *slog.Logger, applied uint64) error {
	has, err := fsm.CheckCheckpoint(fsm.Options{FS: c.fs, Dir: c.dir, Log: log})
	if err != nil {
		return err
	}
	if has < applied {
		return fmt.Errorf("%w: the state ends at index %d, not %d", dataformat.ErrCorrupt, has, applied)
	}
	return durable.SyncDir(c.fs, c.dir)
}

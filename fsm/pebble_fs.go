package fsm

import (
	"bufio"
	"errors"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/internal/base/durable"
)

const tableBuffer = 256 << 10

// stateFS is the file system as Pebble sees it.
type stateFS struct{ vfs.FS }

func (fs stateFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	// Pebble points a marker at a new manifest and then syncs both names at once. On
	// a file system that may keep the later name and lose the earlier, a power loss
	// would leave a store that cannot be opened.
	if strings.HasPrefix(fs.PathBase(name), "marker.") {
		if err := durable.SyncDir(fs.FS, fs.PathDir(name)); err != nil {
			return nil, err
		}
	}
	f, err := fs.FS.Create(name, category)
	if err == nil && strings.HasSuffix(name, ".sst") {
		f = &tableFile{f, bufio.NewWriterSize(f, tableBuffer)}
	}
	return f, err
}

func (fs stateFS) Unwrap() vfs.FS { return fs.FS }

// tableFile gathers a table's writes, of which Pebble makes two for every block.
// It writes a table once, from start to end, and reads it through another file.
type tableFile struct {
	vfs.File
	out *bufio.Writer
}

func (f *tableFile) Write(p []byte) (int, error) { return f.out.Write(p) }

func (f *tableFile) Sync() error { return errors.Join(f.out.Flush(), f.File.Sync()) }

func (f *tableFile) SyncData() error { return errors.Join(f.out.Flush(), f.File.SyncData()) }

func (f *tableFile) SyncTo(length int64) (bool, error) {
	if err := f.out.Flush(); err != nil {
		return false, err
	}
	return f.File.SyncTo(length)
}

func (f *tableFile) Close() error { return errors.Join(f.out.Flush(), f.File.Close()) }

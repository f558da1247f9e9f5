package fsm

import (
	"fmt"
	"log/slog"
	"os"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/internal/durable"
)

func pebbleOptions(opts Options) *pebble.Options {
	o := &pebble.Options{
		FS:     orderedFS{opts.FS},
		Logger: pebbleLogger{opts.Log},
		// Pinned, because raising it stops older releases from opening a snapshot.
		FormatMajorVersion: pebble.FormatValueSeparation,
		// The Raft log is the write-ahead log.
		DisableWAL:                  true,
		CacheSize:                   96 << 20, // Pebble charges the memtables to this too
		MemTableSize:                16 << 20,
		MemTableStopWritesThreshold: 4,
		L0StopWritesThreshold:       48,
		EventListener: &pebble.EventListener{DataCorruption: func(info pebble.DataCorruptionInfo) {
			if opts.OnDamage != nil {
				opts.OnDamage(fmt.Errorf("%w in %s: %w", ErrCorrupt, info.Path, info.Details))
			}
		}},
	}
	o.Levels[0].FilterPolicy = bloom.FilterPolicy(10) // the other levels inherit it
	o.Levels[0].BlockSize = 16 << 10
	return o
}

type pebbleLogger struct{ log *slog.Logger }

func (l pebbleLogger) Infof(format string, args ...any) { l.log.Debug(fmt.Sprintf(format, args...)) }

func (l pebbleLogger) Errorf(format string, args ...any) { l.log.Error(fmt.Sprintf(format, args...)) }

// Fatalf must not return: Pebble calls it where going on would damage the store.
func (l pebbleLogger) Fatalf(format string, args ...any) {
	l.Errorf(format, args...)
	os.Exit(1)
}

// orderedFS syncs a directory before a marker file appears in it. Pebble points
// a marker at a new manifest and then syncs both names at once, so on a file
// system that may keep the later name and lose the earlier, a power loss would
// leave a store that cannot be opened.
type orderedFS struct{ vfs.FS }

func (fs orderedFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if strings.HasPrefix(fs.PathBase(name), "marker.") {
		if err := durable.SyncDir(fs.FS, fs.PathDir(name)); err != nil {
			return nil, err
		}
	}
	return fs.FS.Create(name, category)
}

func (fs orderedFS) Unwrap() vfs.FS { return fs.FS }

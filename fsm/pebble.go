package fsm

import (
	"fmt"
	"log/slog"
	"os"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/sstable"

	"github.com/rookery-store/rookery/internal/base/dataformat"
)

func pebbleOptions(opts Options) *pebble.Options {
	o := &pebble.Options{
		FS:     stateFS{opts.FS},
		Logger: pebbleLogger{opts.Log},
		// Pinned, because raising it stops older releases from opening a snapshot.
		FormatMajorVersion: pebble.FormatValueSeparation,
		// The Raft log is the write-ahead log.
		DisableWAL:                  true,
		CacheSize:                   96 << 20, // Pebble charges the memtables to this too
		MemTableSize:                16 << 20,
		MemTableStopWritesThreshold: 4,
		// Appends fall all over the key space, so each compaction out of level 0 rewrites
		// the level below it. This lets six flushes gather, where the default lets two.
		L0CompactionThreshold: 12,
		L0StopWritesThreshold: 48,
		EventListener: &pebble.EventListener{DataCorruption: func(info pebble.DataCorruptionInfo) {
			if opts.OnDamage != nil {
				opts.OnDamage(fmt.Errorf("%w in %s: %w", dataformat.ErrCorrupt, info.Path, info.Details))
			}
		}},
	}
	o.Levels[0].FilterPolicy = bloom.FilterPolicy(10) // the other levels inherit it
	o.Levels[0].BlockSize = 16 << 10
	o.Levels[0].Compression = func() *sstable.CompressionProfile {
		return sstable.NoCompression
	} // these files are short-lived
	o.Levels[1].Compression = func() *sstable.CompressionProfile { return sstable.FastestCompression }
	o.TargetFileSizes = [...]int64{8 << 20, 8 << 20, 16 << 20, 32 << 20, 64 << 20, 64 << 20, 64 << 20}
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

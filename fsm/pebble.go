package fsm

import (
	"fmt"
	"log/slog"
	"os"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
)

func pebbleOptions(opts Options) *pebble.Options {
	o := &pebble.Options{
		FS:     opts.FS,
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

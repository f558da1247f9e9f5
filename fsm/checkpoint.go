package fsm

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/base/durable"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// Checkpoint makes a durable copy of the state in dir, which must not exist.
// The copy shares the store's files through hard links. It holds at least all
// that was applied before the call, and Apply may go on meanwhile.
func (s *Store) Checkpoint(dir string) error {
	g, err := s.acquire()
	if err != nil {
		return err
	}
	defer s.release(g)
	if err := g.db.Flush(); err != nil {
		return fmt.Errorf("flush state: %w", err)
	}
	if err := g.db.Checkpoint(dir); err != nil {
		return fmt.Errorf("checkpoint state: %w", err)
	}
	return nil
}

// Restore replaces the state with the checkpoint in dir, which stays as it is.
// A crash leaves the old state or the new, and a checkpoint that cannot be
// opened leaves the old.
func (s *Store) Restore(dir string) error {
	if s.current == nil {
		return ErrClosed
	}
	fs, number := s.opts.FS, s.current.number+1
	temp := s.generationDir(number) + ".tmp"
	if err := cloneCheckpoint(fs, dir, temp); err != nil {
		return errors.Join(fmt.Errorf("copy checkpoint: %w", err), fs.RemoveAll(temp))
	}
	// Once the copy has its number, Open prefers it and removes the old state.
	opts := s.opts
	opts.Dir = temp
	if err := readCheckpoint(opts, func(r *reader) { get[meta](r, tableMeta.key()) }); err != nil {
		return errors.Join(fmt.Errorf("open checkpoint: %w", err), fs.RemoveAll(temp))
	}
	if err := durable.Rename(fs, temp, s.generationDir(number)); err != nil {
		return err
	}
	return s.start(number)
}

func cloneCheckpoint(fs vfs.FS, from, to string) error {
	names, err := fs.List(from)
	if err != nil {
		return err
	}
	if err := fs.MkdirAll(to, 0o700); err != nil {
		return err
	}
	for _, name := range names {
		clone := vfs.Copy
		if strings.HasSuffix(name, ".sst") || strings.HasSuffix(name, ".blob") {
			clone = vfs.LinkOrCopy // these never change
		}
		if err := clone(fs, fs.PathJoin(from, name), fs.PathJoin(to, name)); err != nil {
			return err
		}
	}
	return durable.SyncDir(fs, to)
}

// Digest sums up a state. Replicas that have applied the same index have equal digests.
type Digest struct {
	Applied uint64
	Hash    manifest.Hash
}

// Digest reads the whole view.
func (v *View) Digest() (Digest, error) { return v.r.digest() }

func (r *reader) digest() (Digest, error) {
	m, _ := get[meta](r, tableMeta.key())
	sum := sha256.New()
	var sizes [16]byte
	for k, value := range r.scan(span{}, ascending) {
		binary.BigEndian.PutUint64(sizes[:], uint64(len(k)))
		binary.BigEndian.PutUint64(sizes[8:], uint64(len(value)))
		sum.Write(sizes[:])
		sum.Write(k)
		sum.Write(value)
	}
	return Digest{Applied: m.Applied, Hash: manifest.Hash(sum.Sum(nil))}, r.err
}

// CheckCheckpoint verifies the checksum of every block of the checkpoint in opts.Dir, and
// returns the index that it has applied.
func CheckCheckpoint(opts Options) (applied uint64, err error) {
	err = readCheckpoint(opts, func(r *reader) { // which finds a table that is missing
		m, _ := get[meta](r, tableMeta.key())
		applied = m.Applied
		names, err := opts.FS.List(opts.Dir)
		r.check(err)
		for _, name := range names {
			if strings.HasSuffix(name, ".sst") && r.err == nil {
				r.check(checkTable(opts, name))
			}
		}
	})
	return applied, err
}

func checkTable(opts Options, name string) error {
	f, err := opts.FS.Open(opts.FS.PathJoin(opts.Dir, name))
	if err != nil {
		return err
	}
	readable, err := sstable.NewSimpleReadable(f)
	if err != nil {
		return errors.Join(err, f.Close())
	}
	o := pebbleOptions(opts)
	o.EnsureDefaults()
	table, err := sstable.NewReader(context.Background(), readable, o.MakeReaderOptions())
	if err == nil {
		defer table.Close()
		err = table.ValidateBlockChecksums()
	} else {
		defer readable.Close()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// CheckpointChunks returns each chunk that the checkpoint in opts.Dir records, once.
func CheckpointChunks(opts Options) (chunks []StoredChunk, err error) {
	err = readCheckpoint(opts, func(r *reader) { chunks = r.allChunks() })
	return chunks, err
}

// Contents describes a state for an operator.
type Contents struct {
	Applied          uint64
	Format           int
	Time             Millis
	Contexts, Roosts int
}

// CheckpointContents describes the checkpoint in opts.Dir.
func CheckpointContents(opts Options) (c Contents, err error) {
	err = readCheckpoint(opts, func(r *reader) {
		m, _ := get[meta](r, tableMeta.key())
		c = Contents{Applied: m.Applied, Format: max(m.Format, 1), Time: m.Now}
		for range r.scan(tableContext.key().all(), ascending) {
			c.Contexts++
		}
		for range r.scan(tableRoost.key().all(), ascending) {
			c.Roosts++
		}
	})
	return c, err
}

func readCheckpoint(opts Options, read func(*reader)) error {
	o := pebbleOptions(opts)
	o.ReadOnly, o.CacheSize = true, 1<<20
	db, err := pebble.Open(opts.Dir, o)
	if err != nil {
		return fmt.Errorf("%w: %w", dataformat.ErrCorrupt, err)
	}
	r := reader{source: db}
	read(&r)
	return errors.Join(r.err, db.Close(), opts.FS.Remove(opts.FS.PathJoin(opts.Dir, "LOCK")))
}

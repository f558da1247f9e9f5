package fsm

import (
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/internal/base/durable"
)

// ErrClosed is returned for a Store that has been closed.
var ErrClosed = errors.New("the store is closed")

// Options says where a Store lives.
type Options struct {
	FS  vfs.FS
	Dir string
	Log *slog.Logger
	// OnDamage, if set, is told of damage that a read or a compaction finds. It
	// must not block.
	OnDamage func(error)
}

// Store is one replica of the state. Apply, Restore and Close must not overlap
// each other; every other method may overlap anything.
type Store struct {
	opts         Options
	applying     atomic.Uint64
	loadSegments LoadSegments

	mu         sync.Mutex
	current    *generation // nil once closed
	meta       meta
	advanced   signal // at every change of meta
	reassigned signal // at every change of meta.AssignmentChanges
	watched    map[string]*Watch

	open sync.WaitGroup // generations
}

// generation is one Pebble database, in a numbered subdirectory. Restore starts
// a new one, and the old one lives until its last View is closed.
type generation struct {
	number   uint64
	db       *pebble.DB
	users    atomic.Int64
	replaced atomic.Bool
	cache    applyCache
	outlines outlineCache
}

// Open opens the store in opts.Dir, or creates an empty one.
func Open(opts Options) (*Store, error) {
	s := &Store{opts: opts, watched: map[string]*Watch{}}
	number, err := s.keepNewestGeneration()
	if err == nil {
		err = s.start(number)
	}
	if err != nil {
		return nil, fmt.Errorf("open state in %s: %w", opts.Dir, err)
	}
	return s, nil
}

// keepNewestGeneration removes what an interrupted Restore left behind.
func (s *Store) keepNewestGeneration() (uint64, error) {
	fs := s.opts.FS
	if err := durable.MkdirAll(fs, s.opts.Dir); err != nil {
		return 0, err
	}
	names, err := fs.List(s.opts.Dir)
	if err != nil {
		return 0, err
	}
	newest := uint64(1)
	for _, name := range names {
		if n, err := strconv.ParseUint(name, 10, 64); err == nil {
			newest = max(newest, n)
		}
	}
	for _, name := range names {
		if path := fs.PathJoin(s.opts.Dir, name); path != s.generationDir(newest) {
			err = errors.Join(err, fs.RemoveAll(path))
		}
	}
	return newest, errors.Join(err, durable.MkdirAll(fs, s.generationDir(newest)))
}

func (s *Store) generationDir(number uint64) string {
	return s.opts.FS.PathJoin(s.opts.Dir, strconv.FormatUint(number, 10))
}

// start opens a generation and makes it the current one.
func (s *Store) start(number uint64) error {
	db, err := pebble.Open(s.generationDir(number), pebbleOptions(s.opts))
	if err != nil {
		return err
	}
	r := reader{source: db}
	m, _ := get[meta](&r, tableMeta.key())
	if r.err != nil {
		return errors.Join(r.err, db.Close())
	}
	g := &generation{number: number, db: db}
	g.users.Store(1)
	s.open.Add(1)

	s.mu.Lock()
	old := s.current
	s.current = g
	s.advance(m)
	for _, w := range s.watched {
		w.changed.wake()
	}
	s.mu.Unlock()

	if old != nil {
		old.replaced.Store(true)
		s.release(old)
	}
	return nil
}

func (s *Store) acquire() (*generation, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current == nil {
		return nil, ErrClosed
	}
	s.current.users.Add(1)
	return s.current, nil
}

func (s *Store) release(g *generation) {
	if g.users.Add(-1) > 0 {
		return
	}
	defer s.open.Done()
	err := g.db.Close()
	if g.replaced.Load() {
		err = errors.Join(err, s.opts.FS.RemoveAll(s.generationDir(g.number)))
	}
	if err != nil {
		s.opts.Log.Error("closing the state failed", "error", err)
	}
}

// Flush returns once all that has been applied is on disk.
func (s *Store) Flush() error {
	g, err := s.acquire()
	if err != nil {
		return err
	}
	defer s.release(g)
	return g.db.Flush()
}

// DiskBytes returns the size of the state's files, or 0 once it is closed.
func (s *Store) DiskBytes() uint64 {
	g, err := s.acquire()
	if err != nil {
		return 0
	}
	defer s.release(g)
	return g.db.Metrics().DiskSpaceUsage()
}

// Close writes the state to disk and waits for open Views to be closed.
func (s *Store) Close() error {
	s.mu.Lock()
	g := s.current
	s.current = nil
	s.mu.Unlock()
	if g == nil {
		return nil
	}
	err := g.db.Flush()
	s.release(g)
	s.open.Wait()
	return err
}

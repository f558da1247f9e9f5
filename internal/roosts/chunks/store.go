package chunks

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/logging"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/roosts/bucket"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const syncInterval = 250 * time.Millisecond

var (
	// ErrUnreachable means that a node which may hold a chunk does not answer.
	ErrUnreachable = errors.New("no node that holds the chunk can be reached")
	// ErrLost means that every voter answered, and none has an intact copy.
	ErrLost = errors.New("no node has a sound copy of the chunk; upload it again")
	// ErrCollected means that a chunk was removed while it was being looked for.
	ErrCollected = errors.New("the chunk has been collected")
)

// Store is the cluster's chunks, as one node serves them. All methods may overlap.
type Store struct {
	backend backend
	disk    *Disk
	node    *cluster.Node
	log     *slog.Logger
	// repairs counts the damaged or missing copies that were replaced.
	repairs atomic.Uint64
	// bucketDown is the outcome of the latest look at the bucket, if there is one.
	bucketDown atomic.Bool
	lost       lostChunks
}

// Open opens a node's chunks, which are in a bucket unless that is nil. It must be
// called before the node starts.
func Open(node *cluster.Node, in *bucket.Bucket, log *slog.Logger) (*Store, error) {
	disk, err := OpenDisk(node.Dir().Path(datadir.ChunkDir), node.Dir().Path(datadir.TempDir))
	if err != nil {
		return nil, fmt.Errorf("open chunks: %w", err)
	}
	s := &Store{disk: disk, node: node, log: logging.Throttled(log), lost: lostChunks{hashes: map[manifest.Hash]bool{}}}
	if in == nil {
		s.backend = newDiskBackend(s)
	} else {
		s.backend, err = newBucketBackend(s, in)
	}
	if err != nil {
		return nil, fmt.Errorf("open chunks: %w", err)
	}
	if err := cmp.Or(s.noteBinding(), s.checkBinding()); err != nil {
		return nil, err
	}
	node.Handle("GET /chunks/{hash}", s.serveGet)
	node.Handle("/lost", s.serveLost)
	s.handleTask("/sweep", func(ctx context.Context) (Findings, error) { return Findings{}, s.backend.sweep(ctx) })
	s.handleTask("/scrub", s.scrubNow)
	return s, nil
}

// Sync keeps every recorded chunk where it belongs, until ctx ends or it finds that
// the node must not go on.
func (s *Store) Sync(ctx context.Context) error {
	for ; ctx.Err() == nil; wait.Tick(ctx, syncInterval) {
		if err := s.noteBinding(); err != nil && ctx.Err() == nil {
			s.log.Warn("cannot note which bucket the cluster uses", "error", err)
		}
		if err := s.checkBinding(); err != nil {
			return err
		}
		switch err := s.backend.catchUp(ctx); {
		case err == nil, ctx.Err() != nil, errors.Is(err, cluster.ErrNoQuorum), errors.Is(err, cluster.ErrBehind):
		case errors.Is(err, errSharedPrefix):
			s.log.Warn("not sweeping the bucket", "error", err)
		case errors.Is(err, bucket.ErrUnavailable):
			s.log.Warn("cannot use the bucket", "error", err)
		default:
			s.log.Warn("cannot fetch a missing chunk yet", "error", err)
		}
		_ = fetchAll(ctx, s.lost.due(), s.fetch) // they stay lost until one arrives
	}
	return ctx.Err()
}

// Get returns the checked bytes of a chunk. One that is missing or damaged is
// fetched from another node first.
func (s *Store) Get(ctx context.Context, hash manifest.Hash) (io.ReadSeekCloser, error) {
	content, fault := s.backend.open(ctx, hash)
	if fault == nil || isInconclusive(ctx, fault) {
		return content, fault
	}
	damaged := !errors.Is(fault, fs.ErrNotExist)
	if damaged {
		s.log.Warn("a chunk is damaged; fetching another copy", "chunk", hash.String(), "error", fault)
	}
	if err := s.fetch(ctx, hash); err != nil {
		return nil, err
	}
	if damaged {
		s.repairs.Add(1)
	}
	return s.backend.open(ctx, hash)
}

// Ensure fetches a chunk unless it is there, and not known to be bad.
func (s *Store) Ensure(ctx context.Context, hash manifest.Hash) error {
	if err := s.backend.reachable(ctx); err != nil || s.backend.has(hash) && !s.Lost(hash) {
		return err
	}
	return s.fetch(ctx, hash)
}

// Missing returns how many recorded chunks are not known to be where they belong.
func (s *Store) Missing() uint64 { return s.backend.behind() + uint64(s.lost.count()) }

// Repairs returns how many bad copies this process has replaced.
func (s *Store) Repairs() uint64 { return s.repairs.Load() }

// Usable reports whether the bucket, if there is one, was in order when last asked.
func (s *Store) Usable() bool { return !s.bucketDown.Load() }

// recorded returns the sweep in which a chunk was last uploaded, if any site has it.
func (s *Store) recorded(hash manifest.Hash) (sweep uint64, stored bool, err error) {
	err = s.read(func(view *fsm.View) (err error) {
		sweep, stored, err = view.Stored(hash)
		return err
	})
	return sweep, stored, err
}

func (s *Store) read(query func(*fsm.View) error) error { return s.node.State().Read(query) }

func refusedFor(err error, reason fsm.Reason) bool {
	refusal, ok := errors.AsType[*fsm.Refusal](err)
	return ok && refusal.Reason == reason
}

package chunks

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/datadir"
	"github.com/rookery-store/rookery/internal/logging"
	"github.com/rookery-store/rookery/internal/manifest"
	"github.com/rookery-store/rookery/internal/peer"
)

const (
	// answerWait is how long a node may take to start sending a chunk, and
	// transferWait to finish.
	answerWait   = 2 * time.Second
	transferWait = 30 * time.Second
)

var (
	// ErrUnreachable means that a node which may hold a chunk does not answer.
	ErrUnreachable = errors.New("no node that holds the chunk can be reached")
	// ErrLost means that every voter answered, and none has a sound copy.
	ErrLost = errors.New("no node has a sound copy of the chunk; upload it again")
	// ErrCollected means that a chunk was removed while it was being looked for.
	ErrCollected = errors.New("the chunk has been collected")
)

// Store is the cluster's chunks, as one node serves them. All methods may overlap.
type Store struct {
	disk *Disk
	node *cluster.Node
	log  *slog.Logger
	// caughtUp is set once this node has had all the chunks there were at some
	// moment after it started.
	caughtUp atomic.Bool
	// synced is the serial number up to which Sync has seen to every chunk.
	synced atomic.Uint64
	shield *shield
	// replicating bounds the uploads that are being sent to other nodes.
	replicating *semaphore.Weighted
	// repairs counts the damaged or missing copies that were replaced.
	repairs atomic.Uint64
	// sweeping allows one sweep at a time.
	sweeping sync.Mutex

	mu sync.Mutex
	// lost holds the recorded chunks that no node had when last asked.
	lost map[manifest.Hash]bool
}

// Open opens a node's chunks. It must be called before the node starts.
func Open(node *cluster.Node, log *slog.Logger) (*Store, error) {
	disk, err := OpenDisk(node.Dir().Path(datadir.ChunkDir), node.Dir().Path(datadir.TempDir))
	if err != nil {
		return nil, fmt.Errorf("open chunks: %w", err)
	}
	s := &Store{disk: disk, node: node, replicating: semaphore.NewWeighted(replicators), shield: newShield(node.Dir()), log: logging.Throttled(log), lost: map[manifest.Hash]bool{}}
	node.Handle("POST /chunks", s.servePut)
	node.Handle("GET /chunks/{hash}", s.serveGet)
	node.Handle("POST /sweep", s.serveSweep)
	node.Handle("POST /scrub", s.serveScrub)
	node.BeforeVoting(s.caughtUp.Load)
	return s, nil
}

// Get returns the checked bytes of a chunk. One that is missing or damaged here
// is fetched from another node first.
func (s *Store) Get(ctx context.Context, hash manifest.Hash) (*os.File, error) {
	f, err := s.disk.Open(hash)
	if err == nil {
		return f, nil
	}
	if !errors.Is(err, fs.ErrNotExist) {
		s.log.Warn("a chunk is damaged; fetching another copy", "chunk", hash.String(), "error", err)
	}
	if err := s.fetch(ctx, hash); err != nil {
		return nil, err
	}
	if !errors.Is(err, fs.ErrNotExist) {
		s.repairs.Add(1)
	}
	return s.disk.Open(hash)
}

func (s *Store) fetch(ctx context.Context, hash manifest.Hash) error {
	others, _ := s.node.Voters()
	rand.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	failure := ErrLost
	for _, instance := range others {
		err := s.fetchFrom(ctx, instance, hash)
		if err == nil {
			return nil
		}
		if peer.Status(err) != http.StatusNotFound {
			failure = fmt.Errorf("%w: %w", ErrUnreachable, err)
		}
	}
	if s.collected(ctx, hash) {
		s.noteLost(hash, false)
		return ErrCollected
	}
	if errors.Is(failure, ErrLost) {
		s.log.Error("no node has a sound copy of a chunk; upload it again", "chunk", hash.String())
		s.noteLost(hash, true)
	}
	return failure
}

// collected catches up first if it can, since the other nodes may have been ahead.
func (s *Store) collected(ctx context.Context, hash manifest.Hash) bool {
	ctx, cancel := context.WithTimeout(ctx, answerWait/4)
	defer cancel()
	_ = s.node.Barrier(ctx) // else the local replica will have to do
	stored, err := s.isStored(hash)
	return err == nil && !stored
}

func (s *Store) isStored(hash manifest.Hash) (stored bool, err error) {
	err = s.read(func(view *fsm.View) (err error) {
		stored, err = view.Stored(hash)
		return err
	})
	return stored, err
}

func (s *Store) read(query func(*fsm.View) error) error { return s.node.State().Read(query) }

func refusedFor(err error, reason fsm.Reason) bool {
	refusal, ok := errors.AsType[*fsm.Refusal](err)
	return ok && refusal.Reason == reason
}

func (s *Store) noteLost(hash manifest.Hash, lost bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if lost {
		s.lost[hash] = true
	} else {
		delete(s.lost, hash)
	}
}

// Repairs returns how many bad copies this process has replaced.
func (s *Store) Repairs() uint64 { return s.repairs.Load() }

// Ensure fetches a chunk unless this node has a file for it that is not known to be bad.
func (s *Store) Ensure(ctx context.Context, hash manifest.Hash) error {
	s.shield.awaitRemoval() // which may have looked at the state just before the chunk was recorded
	if s.disk.Has(hash) && !s.Lost(hash) {
		return nil
	}
	return s.fetch(ctx, hash)
}

// Lost reports whether a recorded chunk has to be uploaded again, as after a
// recovery from one node.
func (s *Store) Lost(hash manifest.Hash) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lost[hash]
}

func (s *Store) fetchFrom(ctx context.Context, instance string, hash manifest.Hash) error {
	ctx, cancel := context.WithTimeout(ctx, transferWait)
	defer cancel()
	silent := time.AfterFunc(answerWait, cancel)
	body, err := s.node.Peers().Stream(ctx, peer.Request{Instance: instance, Method: http.MethodGet, Path: "/chunks/" + hash.String()})
	silent.Stop()
	if err != nil {
		return err
	}
	defer body.Close()
	return s.put(One(hash, body), nil)
}

func (s *Store) serveGet(w http.ResponseWriter, req *http.Request) {
	hash, _ := manifest.ParseHash(req.PathValue("hash"))
	f, err := s.disk.Open(hash)
	if err != nil {
		http.Error(w, err.Error(), http.StatusNotFound)
		return
	}
	defer f.Close()
	http.ServeContent(w, req, "", time.Time{}, f)
}

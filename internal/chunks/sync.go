package chunks

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/manifest"
)

const (
	syncInterval = 250 * time.Millisecond
	syncPage     = 1024
	syncWorkers  = 4
	// lostInterval is how often chunks that nobody had are asked for again.
	lostInterval = time.Minute
)

// Sync fetches the recorded chunks that this node lacks, until ctx ends. It goes
// through them all at every start, and then follows the new ones.
func (s *Store) Sync(ctx context.Context) {
	var done uint64
	for lostAt := time.Now(); ctx.Err() == nil; {
		// Before that, this node may not even know who the other voters are.
		if s.caughtUp.Load() || s.node.Barrier(ctx) == nil {
			var err error
			if done, err = s.fetchAfter(ctx, done); err == nil {
				s.caughtUp.Store(true)
			} else if ctx.Err() == nil {
				s.log.Warn("cannot fetch a missing chunk yet", "error", err)
			}
		}
		if time.Since(lostAt) > lostInterval {
			_ = fetchAll(ctx, s.lostChunks(), s.fetch) // they stay in lost until one arrives
			lostAt = time.Now()
		}
		select {
		case <-ctx.Done():
		case <-time.After(syncInterval):
		}
	}
}

// fetchAfter returns the serial number up to which every chunk is here or lost.
func (s *Store) fetchAfter(ctx context.Context, done uint64) (uint64, error) {
	for {
		page, err := s.recordedAfter(done)
		if err != nil || len(page) == 0 {
			return done, err
		}
		hashes := make([]manifest.Hash, len(page))
		for i, chunk := range page {
			hashes[i] = chunk.Hash
		}
		if err := fetchAll(ctx, hashes, s.Ensure); err != nil {
			return done, err
		}
		s.checked.Add(uint64(len(page)))
		if done = page[len(page)-1].Serial; len(page) < syncPage {
			return done, nil
		}
	}
}

// Missing returns how many recorded chunks this node is not known to have.
func (s *Store) Missing() uint64 {
	// A view shows a new chunk a moment before the totals count it.
	checked := s.checked.Load()
	return max(s.node.State().Totals().Chunks, checked) - checked + uint64(len(s.lostChunks()))
}

func (s *Store) lostChunks() []manifest.Hash {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.lost))
}

func (s *Store) recordedAfter(serial uint64) ([]fsm.RecordedChunk, error) {
	view, err := s.node.State().View()
	if err != nil {
		return nil, err
	}
	defer view.Close()
	return view.ChunksAfter(serial, syncPage)
}

// fetchAll does not count a lost chunk as a failure: waiting will not bring it.
func fetchAll(ctx context.Context, hashes []manifest.Hash, fetch func(context.Context, manifest.Hash) error) error {
	var group errgroup.Group
	group.SetLimit(syncWorkers)
	for _, hash := range hashes {
		group.Go(func() error {
			if err := fetch(ctx, hash); !errors.Is(err, ErrLost) {
				return err
			}
			return nil
		})
	}
	return group.Wait()
}

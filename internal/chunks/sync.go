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
	for lostAt := time.Now(); ctx.Err() == nil; {
		// Before that, this node may not even know who the other voters are.
		if s.caughtUp.Load() || s.node.Barrier(ctx) == nil {
			if err := s.fetchNew(ctx); err == nil {
				s.caughtUp.Store(true)
			} else if ctx.Err() == nil {
				s.log.Warn("cannot fetch a missing chunk yet", "error", err)
			}
		}
		if time.Since(lostAt) > lostInterval {
			_ = fetchAll(ctx, s.lostChunks(), s.fetch) // they stay in lost until one arrives
			lostAt = time.Now()
		}
		pause(ctx, syncInterval)
	}
}

func (s *Store) fetchNew(ctx context.Context) error {
	for {
		var page []fsm.RecordedChunk
		err := s.read(func(view *fsm.View) (err error) {
			page, err = view.ChunksAfter(s.synced.Load(), syncPage)
			return err
		})
		if err != nil || len(page) == 0 {
			return err
		}
		hashes := make([]manifest.Hash, len(page))
		for i, chunk := range page {
			hashes[i] = chunk.Hash
		}
		if err := fetchAll(ctx, hashes, s.Ensure); err != nil {
			return err
		}
		if s.synced.Store(page[len(page)-1].Serial); len(page) < syncPage {
			return nil
		}
	}
}

// Missing returns how many recorded chunks this node is not known to have.
func (s *Store) Missing() (count uint64) {
	_ = s.read(func(view *fsm.View) (err error) { // a store that fails stops the node
		count, err = view.CountChunksAfter(s.synced.Load())
		return err
	})
	return count + uint64(len(s.lostChunks()))
}

func (s *Store) lostChunks() []manifest.Hash {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.lost))
}

// fetchAll does not count a lost chunk as a failure: waiting will not bring it.
func fetchAll(ctx context.Context, hashes []manifest.Hash, fetch func(context.Context, manifest.Hash) error) error {
	var group errgroup.Group
	group.SetLimit(syncWorkers)
	for _, hash := range hashes {
		group.Go(func() error {
			if err := fetch(ctx, hash); !errors.Is(err, ErrLost) && !errors.Is(err, ErrCollected) {
				return err
			}
			return nil
		})
	}
	return group.Wait()
}

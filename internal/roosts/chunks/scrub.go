package chunks

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	// firstScrub is how long after its start a node waits at most.
	firstScrub = 10 * time.Minute
	// seekBytes is what opening a file counts for against the rate.
	seekBytes = 64 << 10
	badListed = 20
)

// KeepScrubbing reads every chunk once an interval, at a rate in bytes a second,
// until ctx ends.
func (s *Store) KeepScrubbing(ctx context.Context, interval time.Duration, bytesPerSecond int64) {
	limiter := rate.NewLimiter(rate.Limit(bytesPerSecond), manifest.MaxChunkSize+seekBytes)
	for pause := min(interval, firstScrub); interval > 0 && wait.For(ctx, pause); {
		start := time.Now()
		pause = min(interval, firstScrub)
		if !s.backend.isResponsible() {
			continue
		}
		if _, err := s.scrub(ctx, limiter); err == nil {
			pause = interval - time.Since(start)
		} else if ctx.Err() == nil {
			s.log.Warn("could not check the chunks", "error", err)
		}
	}
}

// scrub replaces every copy that is damaged or missing. It starts anywhere, so
// that a node which is often restarted still gets to all of them.
func (s *Store) scrub(ctx context.Context, limiter *rate.Limiter) (found Findings, err error) {
	start := rand.IntN(256)
	for i := range 256 {
		var hashes []manifest.Hash
		err := s.read(func(view *fsm.View) (err error) {
			hashes, err = view.StoredUnder(byte(start + i))
			return err
		})
		if err != nil {
			return found, err
		}
		if err := s.checkAll(ctx, hashes, limiter, &found); err != nil {
			return found, err
		}
	}
	return found, ctx.Err()
}

// checkAll reads a few chunks at a time, or it would mostly wait for a bucket.
func (s *Store) checkAll(ctx context.Context, hashes []manifest.Hash, limiter *rate.Limiter, found *Findings) error {
	var counting sync.Mutex
	return fetchAll(ctx, hashes, func(ctx context.Context, hash manifest.Hash) error {
		size, repaired, err := s.check(ctx, hash)
		// One object that the bucket will not give must not hide the rest.
		if isInconclusive(ctx, err) && (ctx.Err() != nil || s.backend.reachable(ctx) != nil) {
			return err
		}
		counting.Lock()
		found.count(hash, repaired, err)
		counting.Unlock()
		return limiter.WaitN(ctx, seekBytes+size)
	})
}

// check returns how many bytes it is known to have read.
func (s *Store) check(ctx context.Context, hash manifest.Hash) (size int, repaired bool, err error) {
	content, damage := s.backend.open(ctx, hash)
	if damage == nil {
		defer content.Close()
		s.lost.remove(hash)
		end, _ := content.Seek(0, io.SeekEnd) // it only sets the pace
		return int(end), false, nil
	}
	err = damage
	if !isInconclusive(ctx, damage) {
		err = s.fetch(ctx, hash)
	}
	switch {
	case err == nil:
		s.log.Warn("replaced a damaged or missing chunk", "chunk", hash.String(), "error", damage)
		s.repairs.Add(1)
		return manifest.MaxChunkSize, true, nil
	case !errors.Is(err, ErrCollected) && !errors.Is(err, ErrLost) && ctx.Err() == nil:
		s.log.Warn("cannot replace a damaged or missing chunk yet", "chunk", hash.String(), "error", err)
	}
	return 0, false, err
}

func (f *Findings) count(hash manifest.Hash, repaired bool, err error) {
	f.Checked++
	switch {
	case repaired:
		f.Repaired++
		return
	case err == nil, errors.Is(err, ErrCollected):
		return
	case errors.Is(err, ErrLost):
		f.Lost++
	default:
		f.Unrepaired++
	}
	if len(f.Bad) < badListed {
		f.Bad = append(f.Bad, hash.String())
	}
}

func (s *Store) scrubNow(ctx context.Context) (Findings, error) {
	return s.scrub(ctx, rate.NewLimiter(rate.Inf, 0))
}

// ScrubAll has every copy of every chunk read at full speed.
func (s *Store) ScrubAll(ctx context.Context) []Findings {
	return s.askEach(ctx, s.backend.replicas(), "/scrub")
}

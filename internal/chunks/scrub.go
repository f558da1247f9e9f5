package chunks

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/manifest"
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
	for wait := min(interval, firstScrub); interval > 0 && pause(ctx, wait); {
		start := time.Now()
		if _, err := s.scrub(ctx, limiter); err != nil && ctx.Err() == nil {
			s.log.Warn("could not check the chunks", "error", err)
		}
		wait = interval - time.Since(start)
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
		for _, hash := range hashes {
			if err := limiter.WaitN(ctx, seekBytes+s.check(ctx, hash, &found)); err != nil {
				return found, err
			}
		}
	}
	return found, ctx.Err()
}

// check returns how many bytes it is known to have read.
func (s *Store) check(ctx context.Context, hash manifest.Hash, found *Findings) int {
	found.Checked++
	f, damage := s.disk.Open(hash)
	if damage == nil {
		defer f.Close()
		s.noteLost(hash, false)
		size, _ := f.Seek(0, io.SeekEnd) // it only sets the pace
		return int(size)
	}
	switch err := s.fetch(ctx, hash); {
	case err == nil:
		s.log.Warn("replaced a damaged or missing chunk", "chunk", hash.String(), "error", damage)
		s.repairs.Add(1)
		found.Repaired++
		return manifest.MaxChunkSize
	case errors.Is(err, ErrCollected):
		return 0
	case errors.Is(err, ErrLost):
		found.Lost++
	default:
		s.log.Warn("cannot replace a damaged or missing chunk yet", "chunk", hash.String(), "error", err)
		found.Unrepaired++
	}
	if len(found.Bad) < badListed {
		found.Bad = append(found.Bad, hash.String())
	}
	return 0
}

func (s *Store) serveScrub(w http.ResponseWriter, req *http.Request) {
	serveTask(w, req, s.node, func(ctx context.Context) (Findings, error) { return s.scrub(ctx, rate.NewLimiter(rate.Inf, 0)) })
}

// ScrubAll has every member scrub at full speed.
func (s *Store) ScrubAll(ctx context.Context) []Findings {
	return s.askEach(ctx, s.node.Members(), "/scrub")
}

// CheckRemoval refuses the removal of a voter unless a majority of the others has
// a sound copy of every chunk that any node has. They first repair what they can,
// while it is still there to be asked. One that does not answer has nothing to give.
func (s *Store) CheckRemoval(ctx context.Context, id string) error {
	if err := s.node.Barrier(ctx); err != nil {
		return fmt.Errorf("%w; %w", err, cluster.ErrNotApplied)
	}
	staying := slices.DeleteFunc(s.node.Members(), func(p cluster.Peer) bool { return !p.Voter || p.ID == id })
	needed, answering, leaves := len(staying)/2+1, 0, false
	for _, m := range s.node.Status(ctx).Members {
		switch {
		case !m.Voter || !m.Answered:
		case m.ID == id:
			leaves = true
		default:
			answering++
		}
	}
	if !leaves || len(staying) == 0 {
		return nil // the leader refuses to remove the last voter
	}
	// The leader may hear more nodes than this one does, and would let it pass unchecked.
	if answering < needed {
		return &cluster.Refusal{Message: fmt.Sprintf("removing node %s would lose the quorum: %d of the %d other voters answer", id, answering, len(staying))}
	}
	whole, fault := 0, ""
	for _, found := range s.askEach(ctx, staying, "/scrub") {
		switch {
		case found.Error != "":
			fault = fmt.Sprintf("node %s could not check its chunks: %s", found.ID, found.Error)
		case found.Unrepaired > 0:
			fault = fmt.Sprintf("node %s lacks a sound copy of %d, and could not fetch them", found.ID, found.Unrepaired)
		default:
			whole++
		}
	}
	if whole < needed {
		return &cluster.Refusal{Message: fmt.Sprintf("removing node %s could leave chunks without a majority of copies; %s", id, fault)}
	}
	return nil
}

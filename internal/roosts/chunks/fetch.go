package chunks

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rookery-store/rookery/internal/node/peer"
	"github.com/rookery-store/rookery/internal/roosts/bucket"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	fetchers = 4
	// bestEffortTimeout bounds a call that may fail without harm, and must not delay an
	// answer.
	bestEffortTimeout = 500 * time.Millisecond
)

// isInconclusive reports whether a failure says nothing about the chunk.
func isInconclusive(ctx context.Context, err error) bool {
	return errors.Is(err, bucket.ErrUnavailable) || ctx.Err() != nil
}

// fetch replaces a missing or damaged copy with a file that some node has.
func (s *Store) fetch(ctx context.Context, hash manifest.Hash) error {
	failure := ErrLost
	for _, instance := range s.backend.sources() {
		switch err := s.fetchFrom(ctx, instance, hash); {
		case err == nil:
			s.lost.remove(hash)
			return nil
		case isInconclusive(ctx, err):
			return err
		case peer.Status(err) != http.StatusNotFound:
			failure = fmt.Errorf("%w: %w", ErrUnreachable, err)
		}
	}
	return s.recheck(ctx, hash, failure)
}

func (s *Store) fetchFrom(ctx context.Context, instance string, hash manifest.Hash) error {
	body, err := s.node.Peers().Await(ctx, peer.Request{
		Instance: instance,
		Method:   http.MethodGet,
		Path:     "/chunks/" + hash.String(),
	})
	if err != nil {
		return err
	}
	defer body.Close()
	return s.backend.replace(ctx, hash, body)
}

// recheck returns failure unless the chunk has been collected, uploaded or moved
// to the bucket meanwhile. It catches up first, since other nodes may be ahead.
func (s *Store) recheck(ctx context.Context, hash manifest.Hash, failure error) error {
	brief, cancel := context.WithTimeout(ctx, bestEffortTimeout)
	defer cancel()
	_ = s.node.Barrier(brief) // else the local replica will have to do
	if _, stored, err := s.recorded(hash); err == nil && !stored {
		s.lost.remove(hash)
		return ErrCollected
	}
	switch content, err := s.backend.open(ctx, hash); {
	case err == nil:
		s.lost.remove(hash)
		return content.Close()
	case isInconclusive(ctx, err):
		return err
	case errors.Is(failure, ErrLost):
		s.log.Error("no node has a sound copy of a chunk", "chunk", hash.String(), "runbook", "docs/runbook.md#damaged-chunk")
		s.lost.add(hash)
		s.announce(ctx, http.MethodPut, hash)
	}
	return failure
}

// fetchAll does not count a lost chunk as a failure: waiting will not bring it.
func fetchAll(ctx context.Context, hashes []manifest.Hash, fetch func(context.Context, manifest.Hash) error) error {
	var group errgroup.Group
	group.SetLimit(fetchers)
	var down atomic.Bool // every other chunk would wait for the bucket too
	for _, hash := range hashes {
		if down.Load() {
			break
		}
		group.Go(func() error {
			err := fetch(ctx, hash)
			if errors.Is(err, ErrLost) || errors.Is(err, ErrCollected) {
				return nil
			}
			if isInconclusive(ctx, err) {
				down.Store(true)
			}
			return err
		})
	}
	return cmp.Or(group.Wait(), ctx.Err())
}

// serveGet gives a file of this node's, also one that has yet to move to the bucket.
func (s *Store) serveGet(w http.ResponseWriter, req *http.Request) {
	hash, _ := manifest.ParseHash(req.PathValue("hash"))
	f, err := s.disk.open(hash)
	if err != nil {
		http.Error(w, err.Error(), http.StatusNotFound)
		return
	}
	defer f.Close()
	http.ServeContent(w, req, "", time.Time{}, f)
}

package archive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
	"golang.org/x/sync/singleflight"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/chunks"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	// cacheBytes is the size of each half of the cache.
	cacheBytes = 16 << 20
	// loadingBytes bounds the segments that are being fetched, and loadsPerRead those of one read.
	loadingBytes = 32 << 20
	loadsPerRead = 8
	// loadTimeout bounds the wait for room. The bucket has limits of its own.
	loadTimeout = time.Minute
)

var (
	// ErrLost means that a segment is damaged or missing.
	ErrLost = errors.New("archived messages are damaged or missing in the bucket; see docs/archive.md#a-damaged-segment")
	// ErrRetry means that a read may well succeed if it begins again.
	ErrRetry = errors.New("archived messages could not be read just now; try again")
)

// cache has the segments that were read last, by the hash of their first chunk.
type cache struct {
	mu         sync.Mutex
	young, old map[manifest.Hash]fsm.Bodies
	youngBytes uint64

	loads   singleflight.Group
	loading *semaphore.Weighted
}

// get returns nil for a segment that is not here. The caller puts one that is not young.
func (c *cache) get(hash manifest.Hash) (bodies fsm.Bodies, isYoung bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if bodies := c.young[hash]; bodies != nil {
		return bodies, true
	}
	return c.old[hash], false
}

func (c *cache) put(hash manifest.Hash, bodies fsm.Bodies, size uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.youngBytes += size
	if c.young == nil || c.youngBytes > cacheBytes {
		c.young, c.old, c.youngBytes = map[manifest.Hash]fsm.Bodies{}, c.young, size
	}
	c.young[hash] = bodies
}

// loadAll is an fsm.LoadSegments.
func (a *Archive) loadAll(segments []fsm.Segment) ([]fsm.Bodies, error) {
	loaded := make([]fsm.Bodies, len(segments))
	loads, failed := errgroup.WithContext(context.Background())
	loads.SetLimit(loadsPerRead)
	for i := range segments {
		loads.Go(func() (err error) {
			if failed.Err() == nil {
				loaded[i], err = a.load(&segments[i])
			}
			return err
		})
	}
	if err := loads.Wait(); err != nil {
		return nil, err
	}
	return loaded, nil
}

func (a *Archive) load(segment *fsm.Segment) (fsm.Bodies, error) {
	const perSegment, perMessage = 512, 64
	hash := segment.Chunks[0].Hash
	bodies, err, _ := a.cache.loads.Do(string(hash[:]), func() (_ any, err error) {
		bodies, isYoung := a.cache.get(hash)
		if bodies == nil {
			bodies, err = a.fetch(segment)
			a.count(opRead, 1, err)
		}
		if err == nil && !isYoung {
			a.cache.put(hash, bodies, perSegment+segment.Size+perMessage*segment.Messages())
		}
		return bodies, err
	})
	return bodies.(fsm.Bodies), err
}

func (a *Archive) fetch(segment *fsm.Segment) (fsm.Bodies, error) {
	ctx, cancel := context.WithTimeout(a.node.Failed(), loadTimeout)
	defer cancel()
	size := plainSize(segment.Size, segment.Messages())
	share := int64(min(size+bytesPerRequest, loadingBytes))
	if a.cache.loading.Acquire(ctx, share) != nil {
		return nil, ErrRetry
	}
	defer a.cache.loading.Release(share)

	plain := make([]byte, 0, size)
	for _, chunk := range segment.Chunks {
		content, err := a.readChunk(chunk)
		if err == nil {
			plain, err = appendPiece(plain, content)
		}
		switch {
		case errors.Is(err, chunks.ErrLost):
			return nil, fmt.Errorf("chunk %s: %w", chunk.Hash, ErrLost)
		case errors.Is(err, chunks.ErrCollected): // the view is older than the segment's retirement
			return nil, ErrRetry
		case err != nil:
			return nil, fmt.Errorf("read archived messages: %w", err)
		}
	}
	return split(plain)
}

func (a *Archive) readChunk(chunk manifest.Chunk) ([]byte, error) {
	checked, err := a.chunks.Get(a.node.Failed(), chunk.Hash)
	if err != nil {
		return nil, err
	}
	defer checked.Close()
	content := make([]byte, chunk.Size)
	_, err = io.ReadFull(checked, content)
	return content, err
}

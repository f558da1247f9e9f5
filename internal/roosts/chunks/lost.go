package chunks

import (
	"context"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/rookery-store/rookery/internal/node/peer"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// Up to lostRetried lost chunks are looked for again at a time. That may be billed,
// so the pause doubles until another is lost.
const (
	lostRetried  = 256
	minLostPause = 15 * time.Second
	maxLostPause = 15 * time.Minute
)

// lostChunks holds the recorded chunks of which there was no copy when last asked.
type lostChunks struct {
	mu     sync.Mutex
	hashes map[manifest.Hash]bool
	pause  time.Duration
	next   time.Time
}

func (l *lostChunks) has(hash manifest.Hash) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.hashes[hash]
}

func (l *lostChunks) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.hashes)
}

func (l *lostChunks) add(hash manifest.Hash) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.hashes[hash] {
		l.hashes[hash], l.pause, l.next = true, minLostPause, time.Now().Add(minLostPause)
	}
}

// remove reports whether the chunk was lost.
func (l *lostChunks) remove(hash manifest.Hash) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	defer delete(l.hashes, hash)
	return l.hashes[hash]
}

// due returns the chunks to look for now. A map's random order gives each its turn.
func (l *lostChunks) due() (some []manifest.Hash) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Now().Before(l.next) {
		return nil
	}
	l.pause = min(2*l.pause, maxLostPause)
	l.next = time.Now().Add(l.pause)
	for hash := range l.hashes {
		some = append(some, hash)
		if len(some) == lostRetried {
			break
		}
	}
	return some
}

// Lost reports whether a recorded chunk has to be uploaded again, as after a
// recovery from one node.
func (s *Store) Lost(hash manifest.Hash) bool { return s.lost.has(hash) }

// announce tells the other voters that chunks are lost (PUT) or have been uploaded
// again (DELETE), so that a push gets the same answer from every node. One that
// does not hear it finds out at a later look.
func (s *Store) announce(ctx context.Context, method string, hashes ...manifest.Hash) {
	if len(hashes) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, bestEffortTimeout)
	defer cancel()
	query := url.Values{}
	for _, hash := range hashes {
		query.Add("hash", hash.String())
	}
	others, _ := s.node.Voters()
	var telling sync.WaitGroup
	for _, instance := range others {
		telling.Go(func() {
			_, _ = s.node.Peers().Call(ctx, peer.Request{Instance: instance, Method: method, Path: "/lost", Query: query})
		})
	}
	telling.Wait()
}

func (s *Store) serveLost(_ http.ResponseWriter, req *http.Request) {
	for _, text := range req.URL.Query()["hash"] {
		switch hash, ok := manifest.ParseHash(text); {
		case !ok:
		case req.Method == http.MethodPut:
			s.lost.add(hash)
		case req.Method == http.MethodDelete:
			s.lost.remove(hash)
		}
	}
}

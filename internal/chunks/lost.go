package chunks

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/rookery-store/rookery/internal/manifest"
	"github.com/rookery-store/rookery/internal/peer"
)

const (
	// Every lostInterval, up to lostRetried lost chunks are looked for again.
	lostInterval = 15 * time.Second
	lostRetried  = 256
)

// Lost reports whether a recorded chunk has to be uploaded again, as after a
// recovery from one node.
func (s *Store) Lost(hash manifest.Hash) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lost[hash]
}

func (s *Store) noteLost(hash manifest.Hash) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lost[hash] = true
}

func (s *Store) noteFound(hash manifest.Hash) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.lost, hash)
}

// announceLost tells the other voters, so that a push is asked for the chunk
// whichever node it meets.
func (s *Store) announceLost(ctx context.Context, hash manifest.Hash) {
	s.log.Error("no node has a sound copy of a chunk; upload it again", "chunk", hash.String())
	s.noteLost(hash)
	ctx, cancel := context.WithTimeout(ctx, briefWait)
	defer cancel()
	others, _ := s.node.Voters()
	var telling sync.WaitGroup
	for _, instance := range others {
		telling.Go(func() {
			// One that misses it is told again after the next look.
			_, _ = s.node.Peers().Call(ctx, peer.Request{Instance: instance, Method: http.MethodPut, Path: "/lost/" + hash.String()})
		})
	}
	telling.Wait()
}

func (s *Store) serveLost(_ http.ResponseWriter, req *http.Request) {
	if hash, ok := manifest.ParseHash(req.PathValue("hash")); ok {
		s.noteLost(hash)
	}
}

// lookForLost gets to all of them in time, since a map is walked from anywhere.
func (s *Store) lookForLost(ctx context.Context) {
	var some []manifest.Hash
	s.mu.Lock()
	for hash := range s.lost {
		if some = append(some, hash); len(some) == lostRetried {
			break
		}
	}
	s.mu.Unlock()
	_ = fetchAll(ctx, some, s.fetch) // they stay in lost until one arrives
}

package chunks

import (
	"sync"

	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// sweepGuard keeps a sweep from the files of uploads that are not recorded yet.
//
// An upload names the latest sweep that it knows of, and the state refuses it if
// a later one has begun by the time it is recorded. So sweep n need spare only
// the uploads that name n. It remembers those in memory, and is never taken up
// again after a restart: what it left is for the next.
type sweepGuard struct {
	dir *datadir.Dir

	mu     sync.Mutex
	number uint64
	// spared is nil unless this process has sweep number yet to finish.
	spared map[manifest.Hash]bool
	// held counts the uploads through this node, which may have to send a file again.
	held map[manifest.Hash]int
}

func newSweepGuard(dir *datadir.Dir) *sweepGuard {
	return &sweepGuard{dir: dir, number: dir.Identity().Sweeps, held: map[manifest.Hash]int{}}
}

// spare notes that a sweep has begun, and keeps it from some chunks. It must be
// called before their files are put in place, or while they are held.
func (g *sweepGuard) spare(sweep uint64, chunks []manifest.Chunk) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if sweep > g.number {
		if err := g.dir.Update(func(id *datadir.Identity) { id.Sweeps = sweep }); err != nil {
			return err
		}
		g.number, g.spared = sweep, map[manifest.Hash]bool{}
	}
	if g.number == sweep && g.spared != nil {
		for _, chunk := range chunks {
			g.spared[chunk.Hash] = true
		}
	}
	return nil
}

func (g *sweepGuard) hold(chunks []manifest.Chunk) []manifest.Chunk {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, chunk := range chunks {
		g.held[chunk.Hash]++
	}
	return chunks
}

func (g *sweepGuard) release(chunks []manifest.Chunk) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, chunk := range chunks {
		g.held[chunk.Hash]--
		if g.held[chunk.Hash] == 0 {
			delete(g.held, chunk.Hash)
		}
	}
}

func (g *sweepGuard) pending(sweep uint64) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.number == sweep && g.spared != nil
}

// unlessGuarded calls remove if the sweep may have the chunk. No upload of it can begin meanwhile.
func (g *sweepGuard) unlessGuarded(sweep uint64, hash manifest.Hash, remove func() error) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.number != sweep || g.spared == nil || g.spared[hash] || g.held[hash] > 0 {
		return nil
	}
	return remove()
}

// awaitRemoval returns once a removal that has been decided on is done.
func (g *sweepGuard) awaitRemoval() {
	g.mu.Lock()
	defer g.mu.Unlock()
}

func (g *sweepGuard) finish(sweep uint64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.number == sweep {
		g.spared = nil
	}
}

package chunks

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// diskBackend keeps a file for every chunk on every node.
type diskBackend struct {
	*Store
	guard *sweepGuard
	// replicating bounds the uploads that are being sent to other nodes.
	replicating *semaphore.Weighted
	// caughtUp is set once this node has had all the chunks there were at some
	// moment after it started.
	caughtUp atomic.Bool
	// synced is the serial number up to which catchUp has seen to every chunk.
	synced atomic.Uint64
	// sweeping allows one sweep at a time.
	sweeping sync.Mutex
}

func newDiskBackend(s *Store) *diskBackend {
	d := &diskBackend{Store: s, guard: newSweepGuard(s.node.Dir()), replicating: semaphore.NewWeighted(replicators)}
	s.node.Handle("POST /chunks", d.servePut)
	s.node.BeforeVoting(d.caughtUp.Load)
	return d
}

func (d *diskBackend) open(_ context.Context, hash manifest.Hash) (io.ReadSeekCloser, error) {
	f, err := d.disk.open(hash)
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (d *diskBackend) has(hash manifest.Hash) bool {
	d.guard.awaitRemoval() // which may have looked at the state just before the chunk was recorded
	return d.disk.Has(hash)
}

func (*diskBackend) reachable(context.Context) error { return nil }

func (d *diskBackend) replace(_ context.Context, hash manifest.Hash, content io.Reader) error {
	_, err := d.disk.putAll(One(hash, content), nil)
	return err
}

func (d *diskBackend) sources() []string {
	others, _ := d.node.Voters()
	rand.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	return others
}

func (d *diskBackend) replicas() []cluster.Peer { return d.node.Members() }

func (*diskBackend) isResponsible() bool { return true }

// checkRemoval requires an intact copy of every chunk on a majority of the others. They
// first repair what they can, while the leaving node is still there to be asked.
func (d *diskBackend) checkRemoval(ctx context.Context, _ cluster.Peer, staying []cluster.Peer) string {
	whole, fault := 0, ""
	for _, found := range d.askEach(ctx, staying, "/scrub") {
		switch {
		case found.Error != "":
			fault = fmt.Sprintf("node %s could not check its chunks: %s", found.ID, found.Error)
		case found.Unrepaired > 0:
			fault = fmt.Sprintf("node %s lacks a sound copy of %d, and could not fetch them", found.ID, found.Unrepaired)
		default:
			whole++
		}
	}
	if whole > len(staying)/2 {
		return ""
	}
	return fault
}

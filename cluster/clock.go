package cluster

import (
	"context"
	"encoding/binary"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/peer"
)

const (
	clockInterval = 2 * time.Second
	// clockTolerance is how far a node's clock may be from the voters' and still be used.
	clockTolerance = 2 * time.Second
)

// clocks keeps one wrong clock out of the log. The state's time goes back only by a
// reset, so a single entry from the future would expire everything and then stop all
// expiry.
type clocks struct {
	mu sync.Mutex
	// voters has nil for one that answers and whose release does not tell its time.
	voters map[raft.ServerAddress]*clockReading
	// median is nil while no other voter's clock is known.
	median atomic.Pointer[clockReading]
	// compared is set once a majority has answered. Until then no entry is stamped.
	compared atomic.Bool
}

// clockReading is what a clock said. It runs on by this process's monotonic clock, which
// a step of the wall clock does not move, so it stays useful while its node is down.
type clockReading struct{ reported, at time.Time }

func (r *clockReading) now() time.Time { return r.reported.Add(time.Since(r.at)) }

// Now returns the time that this node would stamp on a log entry: its own, unless
// that is far from the median of the voters' clocks.
func (n *Node) Now() time.Time {
	own := n.cfg.Now()
	if offset := n.offsetOf(own); offset.Abs() > clockTolerance {
		return own.Add(-offset)
	}
	return own
}

// offsetOf returns how far a time is ahead of the voters' median.
func (n *Node) offsetOf(t time.Time) time.Duration {
	if median := n.clocks.median.Load(); median != nil {
		return t.Sub(median.now())
	}
	return 0
}

func (n *Node) storedTime() time.Time { return time.UnixMilli(int64(n.state.Now())) }

func (n *Node) compareClocks() {
	for {
		var asking sync.WaitGroup
		for _, voter := range n.voters() {
			asking.Go(func() { n.readClock(voter.Address) })
		}
		asking.Wait()
		if offset := n.offsetOf(n.cfg.Now()); offset.Abs() > clockTolerance {
			n.throttledLog.Warn("this node's clock differs from the other voters'; going by theirs", "offset", offset.Round(time.Second))
		}
		pause := clockInterval
		if !n.clocks.compared.Load() {
			pause = 2 * retryPause
		}
		if !wait.Tick(n.ctx, pause) {
			return
		}
	}
}

// readClock asks a voter for its time, and updates the median. The answer is dated when
// it arrives, so a delay makes a clock seem behind and never ahead. Only a clock that is
// ahead can delete data.
func (n *Node) readClock(voter raft.ServerAddress) {
	var told *clockReading
	if voter != n.self.Address {
		ctx, cancel := context.WithTimeout(n.ctx, peerCallTimeout)
		defer cancel()
		switch reply, err := n.peers.Call(ctx, get(string(voter), "/clock", nil)); {
		case err == nil && len(reply) == 8:
			told = &clockReading{time.UnixMilli(int64(binary.BigEndian.Uint64(reply))), time.Now()}
		case peer.Status(err) != http.StatusNotFound:
			return
		}
	}

	c := &n.clocks
	c.mu.Lock()
	defer c.mu.Unlock()
	c.voters[voter] = told
	voters, answered := n.voters(), 0
	times := []time.Time{n.cfg.Now().Round(0)} // without its monotonic part
	for _, voter := range voters {
		r, found := c.voters[voter.Address]
		if found {
			answered++
		}
		if r != nil {
			times = append(times, r.now())
		}
	}
	if len(times) == 1 {
		c.median.Store(nil)
	} else {
		c.median.Store(&clockReading{median(times, n.storedTime()), time.Now()})
	}
	if answered >= majority(len(voters)) {
		c.compared.Store(true)
	}
}

// median takes, of two times in the middle, the one that is nearer to the state's.
func median(times []time.Time, stored time.Time) time.Time {
	slices.SortFunc(times, time.Time.Compare)
	earlier := times[(len(times)-1)/2]
	later := times[len(times)/2]
	if later.Sub(stored).Abs() < earlier.Sub(stored).Abs() {
		return later
	}
	return earlier
}

func (n *Node) serveClock(w http.ResponseWriter, _ *http.Request) {
	respond(w, binary.BigEndian.AppendUint64(nil, uint64(n.cfg.Now().UnixMilli())), nil)
}

// ResetTime sets the state's time, and the deadlines that were counted from it, back
// to the voters' time. If it fails midway, a second call does the rest.
func (n *Node) ResetTime(ctx context.Context) (fsm.TimeReset, error) {
	reset, _, err := Submit(ctx, n, fsm.ResetTime{}, nil)
	for step := reset; err == nil && len(step.Cursor) > 0; {
		step, _, err = Submit(ctx, n, fsm.ResetTime{Cursor: step.Cursor}, nil)
	}
	return reset, err
}

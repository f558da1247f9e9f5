package cluster

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/peer"
)

// ballot is a voter's view of a leader that another suspects.
type ballot struct {
	Gone      bool   `json:"gone"`
	LastIndex uint64 `json:"last_index"`
}

// watchForGoneLeader shortens the commonest failover. When a leader's process
// dies, its port refuses connections at once, so there is no need to sit out a
// timeout, and timeouts can stay long enough for a busy machine. This stands in
// for the pre-vote: a majority must find the leader gone, so that one node's
// broken link unseats nobody. The election itself is Raft's.
func (n *Node) watchForGoneLeader() {
	for {
		select {
		case <-n.suspicion:
		case <-n.ctx.Done():
			return
		}
		r := n.reign.Load()
		if !r.vacant() && n.isVoter(n.self.Address) && n.shouldSucceed(r) {
			n.transport.Campaign(r.term)
		}
		wait.For(r.ctx, 2*retryPause)
	}
}

// shouldSucceed reports whether a majority finds the leader gone, and of those
// voters this one has the longest log, and then the lowest id.
func (n *Node) shouldSucceed(r *reign) bool {
	ctx, cancel := context.WithTimeout(r.ctx, 100*time.Millisecond)
	defer cancel()
	voters := n.voters()
	ballots := make([]ballot, len(voters))
	var wg sync.WaitGroup
	for i, voter := range voters {
		if voter.Address != r.leader.Address {
			wg.Go(func() { ballots[i] = n.ballotOf(ctx, voter, r) })
		}
	}
	wg.Wait()

	gone, best := 0, -1
	for i, b := range ballots {
		if !b.Gone {
			continue
		}
		gone++
		if best < 0 || b.LastIndex > ballots[best].LastIndex || b.LastIndex == ballots[best].LastIndex && voters[i].ID < voters[best].ID {
			best = i
		}
	}
	return gone >= majority(len(voters)) && voters[best].ID == n.self.ID
}

func (n *Node) ballotOf(ctx context.Context, voter raft.Server, r *reign) ballot {
	if voter.ID == n.self.ID {
		return n.inspectLeader(ctx, r)
	}
	var b ballot
	body, err := n.peers.Call(ctx, get(string(voter.Address), "/leader-gone", url.Values{"term": {strconv.FormatUint(r.term, 10)}}))
	if err != nil || json.Unmarshal(body, &b) != nil {
		return ballot{}
	}
	return b
}

func (n *Node) inspectLeader(ctx context.Context, r *reign) ballot {
	if r.vacant() || r.leader == n.self {
		return ballot{}
	}
	conn, err := n.port.Dial(ctx, peer.HTTP, string(r.leader.Address))
	if err == nil {
		conn.Close()
	}
	return ballot{Gone: peer.IsGone(err), LastIndex: n.raft.LastIndex()}
}

func (n *Node) serveLeaderGone(w http.ResponseWriter, req *http.Request) {
	var b ballot
	if r := n.reign.Load(); req.URL.Query().Get("term") == strconv.FormatUint(r.term, 10) {
		b = n.inspectLeader(req.Context(), r)
	}
	if b.Gone {
		nudge(n.suspicion) // this node may be the one to stand
	}
	body, err := json.Marshal(b)
	answer(w, body, err)
}

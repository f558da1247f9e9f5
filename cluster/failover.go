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

// leaderCheck is a voter's answer to the question whether the leader's process is gone.
type leaderCheck struct {
	Gone      bool   `json:"gone"`
	LastIndex uint64 `json:"last_index"`
}

// watchForGoneLeader shortens the commonest failover. When a leader's process dies, its
// port refuses connections at once. So the election need not wait for a timeout, and
// timeouts can stay long enough for a busy machine. The check replaces the pre-vote: a
// majority must find the leader gone, so one node's broken link starts no election. The
// election itself is Raft's.
func (n *Node) watchForGoneLeader() {
	for {
		select {
		case <-n.leaderSuspected:
		case <-n.ctx.Done():
			return
		}
		lt := n.leaderTerm.Load()
		if !lt.noLeader() && n.isVoter(n.self.Address) && n.shouldCampaign(lt) {
			n.transport.Campaign(lt.term)
		}
		wait.For(lt.ctx, 2*retryPause)
	}
}

// shouldCampaign reports whether a majority finds the leader gone, and of those
// voters this one has the longest log, and then the lowest id.
func (n *Node) shouldCampaign(lt *leaderTerm) bool {
	ctx, cancel := context.WithTimeout(lt.ctx, 100*time.Millisecond)
	defer cancel()
	voters := n.voters()
	checks := make([]leaderCheck, len(voters))
	var wg sync.WaitGroup
	for i, voter := range voters {
		if voter.Address != lt.leader.Address {
			wg.Go(func() { checks[i] = n.askIfLeaderGone(ctx, voter, lt) })
		}
	}
	wg.Wait()

	gone, best := 0, -1
	for i, b := range checks {
		if !b.Gone {
			continue
		}
		gone++
		if best < 0 || b.LastIndex > checks[best].LastIndex || b.LastIndex == checks[best].LastIndex && voters[i].ID < voters[best].ID {
			best = i
		}
	}
	return gone >= majority(len(voters)) && voters[best].ID == n.self.ID
}

func (n *Node) askIfLeaderGone(ctx context.Context, voter raft.Server, lt *leaderTerm) leaderCheck {
	if voter.ID == n.self.ID {
		return n.checkLeaderGone(ctx, lt)
	}
	var b leaderCheck
	body, err := n.peers.Call(ctx, get(string(voter.Address), "/leader-gone", url.Values{"term": {strconv.FormatUint(lt.term, 10)}}))
	if err != nil || json.Unmarshal(body, &b) != nil {
		return leaderCheck{}
	}
	return b
}

func (n *Node) checkLeaderGone(ctx context.Context, lt *leaderTerm) leaderCheck {
	if lt.noLeader() || lt.leader == n.self {
		return leaderCheck{}
	}
	conn, err := n.port.Dial(ctx, peer.HTTP, string(lt.leader.Address))
	if err == nil {
		conn.Close()
	}
	return leaderCheck{Gone: peer.IsGone(err), LastIndex: n.raft.LastIndex()}
}

func (n *Node) serveLeaderGone(w http.ResponseWriter, req *http.Request) {
	var b leaderCheck
	if lt := n.leaderTerm.Load(); req.URL.Query().Get("term") == strconv.FormatUint(lt.term, 10) {
		b = n.checkLeaderGone(req.Context(), lt)
	}
	if b.Gone {
		signal(n.leaderSuspected) // this node may be the one to start the election
	}
	body, err := json.Marshal(b)
	respond(w, body, err)
}

package cluster

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/peer"
)

// Refusal is the leader's rejection of an operator's request. Nothing was changed.
type Refusal struct {
	// NoSuchMember is set when the request names a node that is not a member.
	NoSuchMember bool
	Message      string
}

func (r *Refusal) Error() string { return r.Message }

func (r *Refusal) status() int {
	if r.NoSuchMember {
		return http.StatusNotFound
	}
	return http.StatusConflict
}

func noSuchMember(id string) *Refusal {
	return &Refusal{NoSuchMember: true, Message: fmt.Sprintf("node %q is not a member", id)}
}

// Remove takes a member out of the cluster, unless the voters that are left
// would have no quorum.
func (n *Node) Remove(ctx context.Context, id string) error {
	_, err := n.askLeader(ctx, "/remove", "id", id)
	return err
}

// TransferLeader makes the named voter the leader, or with "" any other, and
// returns the new leader's id.
func (n *Node) TransferLeader(ctx context.Context, to string) (string, error) {
	leader, err := n.askLeader(ctx, "/transfer", "id", to)
	return string(leader), err
}

// askLeader calls the leader over its port, even when that is this node.
func (n *Node) askLeader(ctx context.Context, path, name, value string) ([]byte, error) {
	ctx, cancel := n.WhileQuorum(ctx)
	defer cancel()
	for {
		reply, err := n.callLeader(ctx, n.leaderTerm.Load(), peer.Request{
			Method: http.MethodPost,
			Path:   path,
			Query:  url.Values{name: {value}},
		})
		switch status := peer.Status(err); {
		case err == nil:
			return reply, nil
		case status == http.StatusNotFound || status == http.StatusConflict:
			return nil, &Refusal{NoSuchMember: status == http.StatusNotFound, Message: err.Error()}
		case !errors.Is(err, errNotAppended):
			return nil, fmt.Errorf("%w: %w; %w", ErrNoQuorum, err, ErrOutcomeUnknown)
		case !wait.For(ctx, 2*retryPause):
			return nil, fmt.Errorf("%w; %w", context.Cause(ctx), ErrNotApplied)
		}
	}
}

func (n *Node) serveRemove(w http.ResponseWriter, req *http.Request) {
	respond(w, nil, n.remove(req.Context(), req.URL.Query().Get("id")))
}

func (n *Node) remove(ctx context.Context, id string) error {
	n.membershipMu.Lock()
	defer n.membershipMu.Unlock()
	if _, _, err := n.confirmCommit(ctx, termReport{}); err != nil {
		return errNotAppended
	}
	member, found := n.memberNamed(id)
	if !found {
		return noSuchMember(id)
	}
	if member.Suffrage == raft.Voter {
		if err := n.checkQuorumWithout(ctx, member); err != nil {
			return err
		}
	}
	if member.ID == n.self.ID {
		// The caller tries again with the next leader, and writes hardly pause.
		if err := n.transferLeadership(ctx, ""); err != nil && !errors.Is(err, errNotAppended) {
			return &Refusal{Message: err.Error()}
		}
		return errNotAppended
	}
	return n.removeServer(ctx, "a node has been removed", member)
}

// checkQuorumWithout asks each voter afresh: one that died a moment ago still
// looks alive to gossip and to Raft.
func (n *Node) checkQuorumWithout(ctx context.Context, leaving raft.Server) error {
	left := 0
	answering := 0
	complete := 0
	leavingAnswers := false
	for _, voter := range n.voters() {
		r, err := n.reportOf(ctx, string(voter.Address))
		if voter.ID == leaving.ID {
			leavingAnswers = err == nil
			continue
		}
		left++
		if err != nil || r.Draining {
			continue
		}
		answering++
		if r.Complete {
			complete++
		}
	}
	switch id := nameOf(leaving); {
	case left == 0:
		return &Refusal{Message: fmt.Sprintf("node %s is the last voter", id)}
	case answering < majority(left):
		return &Refusal{Message: fmt.Sprintf("removing node %s would lose the quorum: %d of the %d other voters answer, and %d must", id, answering, left, majority(left))}
	case complete < majority(left) && leavingAnswers:
		return &Refusal{Message: fmt.Sprintf("the other voters are still catching up, and may need what node %s holds; try again shortly", id)}
	}
	return nil
}

func (n *Node) serveTransfer(w http.ResponseWriter, req *http.Request) {
	err := n.transfer(req.Context(), req.URL.Query().Get("id"))
	respond(w, []byte(nameOf(n.leaderTerm.Load().leader)), err)
}

func (n *Node) transfer(ctx context.Context, to string) error {
	if _, _, err := n.confirmCommit(ctx, termReport{}); err != nil {
		return errNotAppended
	}
	member, found := n.memberNamed(to)
	switch {
	case to == "":
	case !found:
		return noSuchMember(to)
	case member.Suffrage != raft.Voter:
		return &Refusal{Message: fmt.Sprintf("node %s is not a voter yet", to)}
	case member.ID == n.self.ID:
		return nil
	}
	err := n.transferLeadership(ctx, member.ID)
	if err != nil && !errors.Is(err, errNotAppended) {
		return &Refusal{Message: err.Error()}
	}
	return err
}

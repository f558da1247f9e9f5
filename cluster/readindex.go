package cluster

import (
	"context"
	"encoding/binary"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/hashicorp/raft"
)

const (
	peerCallTimeout = time.Second
	// maxTermQueries bounds the unanswered term queries to one voter.
	maxTermQueries = 4
)

var errUnconfirmed = errors.New("a majority did not confirm the leader")

// termReport is a node's term, read after the readers of a round had arrived. A follower
// sends its own with the request for a read index, which saves the leader one call.
type termReport struct {
	instance raft.ServerAddress
	term     uint64
}

// readIndex returns an index that covers everything committed before the call.
func (n *Node) readIndex(lt *leaderTerm) (uint64, error) {
	if lt.leader == n.self {
		index, _, err := n.confirmCommit(lt.ctx, termReport{})
		return index, err
	}
	ctx, cancel := context.WithTimeout(lt.ctx, peerCallTimeout)
	defer cancel()
	query := url.Values{"instance": {string(n.self.Address)}, "term": {strconv.FormatUint(n.raft.CurrentTerm(), 10)}}
	reply, err := n.callLeader(ctx, lt, get("", "/read-index", query))
	if err != nil {
		return 0, err
	}
	if len(reply) != 16 {
		return 0, errors.New("the leader's read index is malformed")
	}
	index := binary.BigEndian.Uint64(reply)
	term := binary.BigEndian.Uint64(reply[8:])
	n.transport.NoteCommit(lt.leader, term, index)
	return index, nil
}

func (n *Node) serveReadIndex(w http.ResponseWriter, req *http.Request) {
	query := req.URL.Query()
	asker := termReport{instance: raft.ServerAddress(query.Get("instance"))}
	asker.term, _ = strconv.ParseUint(query.Get("term"), 10, 64) // no leader has term 0
	if _, found := n.member(asker.instance); !found {
		respond(w, nil, errNotAppended)
		return
	}
	index, term, err := n.confirmCommit(req.Context(), asker)
	if n.transport.Progress(asker.instance).Match < index {
		n.transport.Wake(asker.instance)
	}
	respond(w, binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, index), term), err)
}

// confirmCommit returns the leader's commit index and term, once a majority of
// voters has been seen in no later term since the readers arrived. No other leader
// can then have been elected before they did. It needs no clock and no disk write.
//
// raft.VerifyLeader would not do: it counts non-voters, and replies to
// heartbeats that were sent before the call.
func (n *Node) confirmCommit(ctx context.Context, asker termReport) (uint64, uint64, error) {
	term := n.leaderState.establishedTerm.Load()
	index := n.raft.CommitIndex()
	// Checked after the index is read, so that the index is from this term.
	if n.raft.State() != raft.Leader || n.raft.CurrentTerm() != term || n.disk.stalled() || n.failed.Err() != nil {
		return 0, 0, errNotAppended
	}

	voters := n.voters()
	needed := majority(len(voters))
	var unasked []raft.Server
	for _, voter := range voters {
		if voter.Address == n.self.Address || (termReport{voter.Address, term}) == asker {
			needed--
		} else {
			unasked = append(unasked, voter)
		}
	}
	if needed <= 0 {
		return index, term, nil
	}

	confirmations := make(chan bool, len(unasked))
	for _, voter := range unasked {
		go func() { confirmations <- n.confirmsTerm(voter, term) }()
	}
	for range unasked {
		select {
		case confirmed := <-confirmations:
			if confirmed {
				needed--
			}
			if needed == 0 {
				return index, term, nil
			}
		case <-ctx.Done():
			return 0, 0, ctx.Err()
		}
	}
	return 0, 0, errUnconfirmed
}

// confirmsTerm reports whether a voter is in no later term. The call is not cancelled
// with its round, because that would close the connection.
func (n *Node) confirmsTerm(voter raft.Server, term uint64) bool {
	defer n.reads.countQuery(voter.Address, -1)
	if n.reads.countQuery(voter.Address, +1) > maxTermQueries {
		return false
	}
	ctx, cancel := context.WithTimeout(n.ctx, peerCallTimeout)
	defer cancel()
	reply, err := n.peers.Call(ctx, get(string(voter.Address), "/term", nil))
	return err == nil && len(reply) == 8 && binary.BigEndian.Uint64(reply) <= term
}

func (r *reads) countQuery(voter raft.ServerAddress, change int) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.termQueries[voter] += change
	return r.termQueries[voter]
}

func (n *Node) serveTerm(w http.ResponseWriter, _ *http.Request) {
	if n.disk.stalled() {
		respond(w, nil, errStalled)
		return
	}
	respond(w, binary.BigEndian.AppendUint64(nil, n.raft.CurrentTerm()), nil)
}

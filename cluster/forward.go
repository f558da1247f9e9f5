package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/node/peer"
)

const (
	// forwardTimeout ends a call whose answer is lost without the connection
	// breaking. The batch is then sent again.
	forwardTimeout = 10 * time.Second
	// maxForwardBytes is well above the largest batch that the batcher makes.
	maxForwardBytes = 16 << 20
)

// committedHeader has the index and the term of a forwarded batch's entry.
const committedHeader = "Committed"

// committed is a batch's entry, and the outcomes of its commands.
type committed struct {
	index, term uint64
	outcomes    []byte
}

// sendToLeader makes one attempt to commit a batch, and returns each command's outcome and
// the entry's index. willRead says that a read is waiting for the entry to be applied here.
func (n *Node) sendToLeader(lt *leaderTerm, batch []byte, willRead bool) (outcomes [][]byte, index uint64, err error) {
	var entry committed
	if lt.leader == n.self {
		entry, err = n.commit(lt.ctx, batch)
	} else {
		entry, err = n.forward(lt, batch, willRead)
	}
	if err != nil {
		return nil, 0, err
	}
	outcomes, err = fsm.SplitOutcomes(entry.outcomes)
	return outcomes, entry.index, err
}

func (n *Node) forward(lt *leaderTerm, batch []byte, willRead bool) (entry committed, err error) {
	ctx, cancel := context.WithTimeout(lt.ctx, forwardTimeout)
	defer cancel()
	call := peer.Request{Method: http.MethodPost, Path: "/forward", Body: bytes.NewReader(batch)}
	if willRead {
		call.Query = url.Values{"reader": {string(n.self.Address)}}
		call.OnHeader = func(header http.Header) { _, _ = fmt.Sscan(header.Get(committedHeader), &entry.index, &entry.term) }
	}
	entry.outcomes, err = n.callLeader(ctx, lt, call)
	n.metrics.countForward(err)
	if err == nil && entry.term > 0 {
		n.transport.NoteCommit(lt.leader, entry.term, entry.index)
	}
	return entry, err
}

// callLeader wraps errNotAppended around failures that show the call had no effect.
func (n *Node) callLeader(ctx context.Context, lt *leaderTerm, call peer.Request) ([]byte, error) {
	if lt.noLeader() {
		return nil, errNotAppended
	}
	call.Instance = string(lt.leader.Address)
	answer, err := n.peers.Call(ctx, call)
	if peer.IsGone(err) {
		signal(n.leaderSuspected)
	}
	if _, undialled := errors.AsType[*peer.DialError](err); undialled || peer.Status(err) == http.StatusMisdirectedRequest {
		return nil, fmt.Errorf("%w: %w", errNotAppended, err)
	}
	return answer, err
}

// serveForward never forwards again: the sender finds the new leader itself.
func (n *Node) serveForward(w http.ResponseWriter, req *http.Request) {
	if req.ContentLength <= 0 || req.ContentLength > maxForwardBytes {
		http.Error(w, "a batch needs a length, within the limit", http.StatusBadRequest)
		return
	}
	batch := make([]byte, req.ContentLength)
	if _, err := io.ReadFull(req.Body, batch); err != nil {
		respond(w, nil, err)
		return
	}
	reader := raft.ServerAddress(req.URL.Query().Get("reader"))
	if reader != "" {
		n.transport.Wake(reader)
	}
	entry, err := n.commit(req.Context(), batch)
	if reader != "" && err == nil {
		if n.transport.Progress(reader).Match < entry.index {
			n.transport.Wake(reader)
		}
		w.Header().Set(committedHeader, fmt.Sprint(entry.index, entry.term))
	}
	respond(w, entry.outcomes, err)
}

// respond ends a call from another node.
func respond(w http.ResponseWriter, body []byte, err error) {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		http.Error(w, refusal.Message, refusal.status())
		return
	}
	switch {
	case errors.Is(err, errNotAppended):
		http.Error(w, err.Error(), http.StatusMisdirectedRequest)
	case err != nil:
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
	default:
		_, _ = w.Write(body) // the caller sees the failure too
	}
}

func get(instance, path string, query url.Values) peer.Request {
	return peer.Request{Instance: instance, Method: http.MethodGet, Path: path, Query: query}
}

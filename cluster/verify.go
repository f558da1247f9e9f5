package cluster

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/peer"
)

// markerTimeout is how long a replica waits to reach the entry at which to hash.
const markerTimeout = 15 * time.Second

// ReplicaDigest is one member's answer to Verify.
type ReplicaDigest struct {
	ID     string
	Digest fsm.Digest
	// Err says why the member gave no digest.
	Err error
}

// emptyBatch returns a batch without commands that is like no other.
func emptyBatch() []byte { return fsm.EncodeBatch(1, rand.Uint64()|1, 1, nil) }

// Verify has every member hash its state at one log index, while writes go on.
// Each is told of an entry to look out for, and then that entry is committed.
func (n *Node) Verify(ctx context.Context) ([]ReplicaDigest, error) {
	if err := n.Barrier(ctx); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	marker, members := emptyBatch(), n.members()
	digests := make([]ReplicaDigest, len(members))
	var told, answered sync.WaitGroup
	for i, member := range members {
		told.Add(1)
		answered.Go(func() {
			digest, err := n.digestOf(ctx, member, marker, told.Done)
			digests[i] = ReplicaDigest{ID: nameOf(member), Digest: digest, Err: err}
		})
	}
	told.Wait()

	committing, stop := n.WhileQuorum(ctx)
	defer stop()
	for {
		if _, _, err := n.sendToLeader(n.leaderTerm.Load(), marker, false); err == nil {
			break
		}
		if !wait.For(committing, retryPause) {
			return nil, context.Cause(committing)
		}
	}
	answered.Wait()
	return digests, nil
}

func (n *Node) digestOf(ctx context.Context, member raft.Server, marker []byte, told func()) (fsm.Digest, error) {
	body, err := n.peers.Await(ctx, peer.Request{
		Instance: string(member.Address),
		Method:   http.MethodPost,
		Path:     "/digest",
		Body:     bytes.NewReader(marker),
	})
	told()
	if err != nil {
		return fsm.Digest{}, fmt.Errorf("it does not answer: %w", err)
	}
	defer body.Close()

	var reply digestReply
	if err := json.NewDecoder(body).Decode(&reply); err != nil {
		return fsm.Digest{}, fmt.Errorf("it stopped answering: %w", err)
	}
	if reply.Error != "" {
		return fsm.Digest{}, errors.New(reply.Error)
	}
	return reply.Digest, nil
}

type digestReply struct {
	Digest fsm.Digest `json:"digest"`
	Error  string     `json:"error,omitempty"`
}

// serveDigest hashes the state right after a marker entry is applied. It sends its
// headers first, which tells the caller that it may commit the marker.
func (n *Node) serveDigest(w http.ResponseWriter, req *http.Request) {
	marker, err := io.ReadAll(io.LimitReader(req.Body, 1024))
	if err != nil {
		respond(w, nil, err)
		return
	}
	views := n.raftFSM.watch(marker)
	stopKeepAlive := peer.KeepAlive(req.Context(), w)

	var view *fsm.View
	ctx, cancel := context.WithTimeout(req.Context(), markerTimeout)
	defer cancel()
	select {
	case view = <-views:
	case <-ctx.Done():
		if n.raftFSM.takeWatcher(marker) == nil {
			view = <-views
		}
	}

	reply := digestReply{Error: "it did not reach the index in time"}
	if view != nil {
		defer view.Close()
		reply = digestReply{}
		reply.Digest, err = view.Digest()
		if err != nil {
			reply.Error = err.Error()
		}
	}
	stopKeepAlive()
	_ = json.NewEncoder(w).Encode(reply) // the caller sees the failure too
}

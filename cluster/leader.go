package cluster

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/wait"
)

// errNotAppended means that a node did not put a batch in its log, so this attempt
// certainly had no effect.
var errNotAppended = errors.New("this node is not leading")

// leaderState is what a node needs only while it leads.
type leaderState struct {
	// establishedTerm is the last term in which this node, as leader, committed an entry.
	establishedTerm atomic.Uint64
	// transferring stops new entries, and committing counts those on their way.
	transferring atomic.Bool
	committing   atomic.Int64
}

// runLeader does the leader's background work until its term ends.
func (n *Node) runLeader(lt *leaderTerm) {
	for !n.establish(lt) {
		if !wait.For(lt.ctx, retryPause) {
			return
		}
	}
	signal(n.reads.wanted)
	for since := time.Now(); wait.Tick(lt.ctx, maintenanceInterval); {
		n.admitNewNodes(lt.ctx, since)
		n.removeDead(lt.ctx, since)
	}
}

// establish commits a command in the new term. Until then the leader's commit index may
// be behind what earlier leaders acknowledged. Raft's own first entry will not do: the
// state machine never sees it, so a reader could not wait for it to be applied.
func (n *Node) establish(lt *leaderTerm) bool {
	key := make([]byte, 32)
	rand.Read(key)
	format := n.state.Format()
	commands := [][]byte{fsm.Encode(fsm.BeginTerm{SigningKey: key}, nil)}
	if initial := n.bootstrapFormat(); initial > format {
		format = initial
		commands = append(commands, fsm.Encode(fsm.Upgrade{Format: initial}, nil))
	}
	// Leaders share session 0: nobody waits for these results.
	_, err := n.appendEntry(lt.ctx, fsm.EncodeBatch(format, 0, lt.term, commands))
	if err != nil || n.raft.CurrentTerm() != lt.term {
		return false
	}
	n.leaderState.establishedTerm.Store(lt.term)
	return true
}

// commit puts a batch in this node's log, and returns its outcomes once it has
// been applied. After any error but errNotAppended the batch may still commit.
func (n *Node) commit(ctx context.Context, batch []byte) (committed, error) {
	n.leaderState.committing.Add(1)
	defer n.leaderState.committing.Add(-1)
	if n.leaderState.transferring.Load() || n.raft.State() != raft.Leader || n.disk.stalled() {
		return committed{}, errNotAppended
	}
	if n.state.SigningKey() == nil {
		return committed{}, errNotAppended // a cluster's first command must be establish's, which picks the format
	}

	start := time.Now()
	future, err := n.appendEntry(ctx, batch)
	switch {
	case errors.Is(err, raft.ErrNotLeader), errors.Is(err, raft.ErrEnqueueTimeout):
		return committed{}, errNotAppended
	case err != nil:
		return committed{}, err
	}
	n.metrics.commitSeconds.Observe(time.Since(start).Seconds())
	response, ok := future.Response().(applyResponse)
	if !ok {
		return committed{}, errors.New("the leader has stopped applying entries")
	}
	return committed{future.Index(), response.term, response.outcomes}, nil
}

// appendEntry stamps a batch with the time, so that every replica applies it at
// the same one. The time travels in the entry's Extensions.
func (n *Node) appendEntry(ctx context.Context, batch []byte) (raft.ApplyFuture, error) {
	if !n.clocks.compared.Load() {
		return nil, errNotAppended
	}
	entry := raft.Log{Data: batch, Extensions: binary.BigEndian.AppendUint64(nil, uint64(n.Now().UnixMilli()))}
	return await(ctx, func() raft.ApplyFuture { return n.raft.ApplyLog(entry, time.Second) })
}

// mayOverlap reports whether the leader may send an entry while it is still writing it;
// see internal/node/DESIGN.md. Raft's main loop calls it, so neither the role nor the
// membership can change before the write begins.
func (n *Node) mayOverlap() bool {
	return n.isEstablished() && len(n.voters()) > 1 && n.shortOfSpace.Load() == nil
}

// isEstablished reports whether this node leads, and has applied an entry of its term.
func (n *Node) isEstablished() bool {
	// Before Start has led to an established term, n.raft may not be set.
	term := n.leaderState.establishedTerm.Load()
	return term > 0 && n.raft.State() == raft.Leader && n.raft.CurrentTerm() == term
}

// noteStored is also called while the log is being opened, before there is a transport.
func (n *Node) noteStored(last uint64) {
	if n.transport != nil {
		n.transport.NoteEntries(last)
	}
}

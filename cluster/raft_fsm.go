package cluster

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"sync"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/snapshot"
)

// maxUnapplied is how many bytes of committed entries a follower may have yet to
// apply, and still take more.
const maxUnapplied = 16 << 20

// raftFSM is the raft.BatchingFSM over the state. Once the node has failed it
// applies nothing more, so no entry is ever skipped, and takes no snapshot that
// would let the log be cut past the failure.
type raftFSM struct {
	node *Node

	mu sync.Mutex
	// watchers maps a batch to a caller of Verify that wants a view from just after it.
	watchers map[string]chan<- *fsm.View
}

// applyResponse is the outcomes of an entry's batch, as Raft hands them to the proposer.
type applyResponse struct {
	term     uint64
	outcomes []byte
}

func (m *raftFSM) Apply(entry *raft.Log) any { return m.ApplyBatch([]*raft.Log{entry})[0] }

func (m *raftFSM) ApplyBatch(logs []*raft.Log) []any {
	responses := make([]any, len(logs))
	var group []fsm.Entry
	for i, log := range logs {
		entry := entryOf(log)
		group = append(group, entry)
		watcher := m.takeWatcher(entry.Batch)
		if watcher == nil && i < len(logs)-1 {
			continue
		}
		for j, outcomes := range m.apply(group) {
			at := i + 1 - len(group) + j
			responses[at] = applyResponse{logs[at].Term, outcomes}
		}
		if watcher != nil {
			view, _ := m.node.state.View() // nil tells the watcher that it failed
			watcher <- view
		}
		group = group[:0]
	}
	return responses
}

func entryOf(log *raft.Log) fsm.Entry {
	entry := fsm.Entry{Index: log.Index}
	if log.Type == raft.LogCommand {
		entry.Batch = log.Data
	}
	if len(log.Extensions) >= 8 {
		entry.Time = fsm.Millis(binary.BigEndian.Uint64(log.Extensions))
	}
	return entry
}

func (m *raftFSM) apply(entries []fsm.Entry) [][]byte {
	n := m.node
	if n.failed.Err() != nil {
		return nil
	}
	defer n.disk.apply.begin(n.metrics.applySeconds)()
	outcomes, err := n.state.Apply(entries)
	if err != nil {
		n.fail(err)
	}
	return outcomes
}

func (m *raftFSM) behindOnApply() bool {
	n := m.node
	return n.logStore.BytesAfter(n.state.Applied())-n.logStore.BytesAfter(n.raft.CommitIndex()) > maxUnapplied
}

// watch arranges for a view to be sent right after batch is applied. The caller
// must close the view, unless takeWatcher takes the request back.
func (m *raftFSM) watch(batch []byte) <-chan *fsm.View {
	views := make(chan *fsm.View, 1)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.watchers[string(batch)] = views
	return views
}

func (m *raftFSM) takeWatcher(batch []byte) chan<- *fsm.View {
	m.mu.Lock()
	defer m.mu.Unlock()
	watcher := m.watchers[string(batch)]
	if watcher != nil {
		delete(m.watchers, string(batch))
	}
	return watcher
}

func (m *raftFSM) Snapshot() (raft.FSMSnapshot, error) {
	if err := context.Cause(m.node.failed); err != nil {
		return nil, err
	}
	return snapshot.Of(m.node.state), nil
}

// Restore installs the snapshot that the leader has just sent. The store has it
// unpacked already, so the stream is not read.
func (m *raftFSM) Restore(io.ReadCloser) error {
	n := m.node
	n.metrics.snapshotsInstalled.Inc() // before the new state makes the node ready; a failure stops it
	index, term := n.snapshots.Latest()
	err := n.logStore.Align(index, term)
	if err == nil {
		err = n.snapshots.RestoreInto(n.state)
	}
	if err == nil && n.state.Purges().Count > 0 {
		err = n.eraseAgain()
	}
	if err != nil {
		n.fail(fmt.Errorf("install the leader's snapshot: %w", err))
		return err
	}
	n.log.Info("installed a snapshot from the leader", "index", index)
	return nil
}

package snapshot

import (
	"errors"
	"fmt"
	"io"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/durable"
)

// sink builds a snapshot in a temporary directory: by Persist from the local
// state, or by Write from the leader's archive.
type sink struct {
	store *Store
	meta  *raft.SnapshotMeta
	temp  string

	pipe     *io.PipeWriter // nil until the first Write
	unpacked chan error
}

// Create starts a snapshot.
func (s *Store) Create(version raft.SnapshotVersion, index, term uint64, configuration raft.Configuration,
	configurationIndex uint64, _ raft.Transport,
) (raft.SnapshotSink, error) {
	s.mu.Lock()
	s.created++
	temp := fmt.Sprint(s.created, tempSuffix)
	s.mu.Unlock()

	meta := &raft.SnapshotMeta{
		Version:            version,
		ID:                 fmt.Sprintf("%020d", index),
		Index:              index,
		Term:               term,
		Configuration:      configuration,
		ConfigurationIndex: configurationIndex,
	}
	return &sink{store: s, meta: meta, temp: temp}, s.fs.MkdirAll(s.fs.PathJoin(s.dir, temp), 0o700)
}

func (k *sink) ID() string { return k.meta.ID }

func (k *sink) Write(p []byte) (int, error) {
	if k.pipe == nil {
		r, w := io.Pipe()
		k.pipe, k.unpacked = w, make(chan error, 1)
		go func() {
			err := k.unpack(r)
			r.CloseWithError(err)
			k.unpacked <- err
		}()
	}
	return k.pipe.Write(p)
}

func (k *sink) unpack(archive io.Reader) error {
	state := k.store.checkpoint(k.temp)
	if err := durable.MkdirAll(state.fs, state.dir); err != nil {
		return err
	}
	if err := readArchive(archive, snapshotMagic, "snapshot", state.unpack); err != nil {
		return err
	}
	return state.check(k.store.log, k.meta.Index)
}

// endWrites waits for unpack, after ending its input with cause.
func (k *sink) endWrites(cause error) error {
	if k.pipe == nil {
		return nil
	}
	k.pipe.CloseWithError(cause)
	k.pipe = nil
	return <-k.unpacked
}

func (k *sink) Close() error {
	err := k.endWrites(io.EOF)
	if err == nil {
		_, _, err = k.store.checkpoint(k.temp).list() // fails if nothing was put in
	}
	if err == nil {
		err = k.store.writeMeta(k.temp, k.meta)
	}
	if err == nil {
		err = k.store.publish(k.temp, k.meta)
	}
	if err != nil {
		k.store.remove(k.temp)
	}
	return err
}

func (k *sink) Cancel() error {
	_ = k.endWrites(io.ErrClosedPipe) // the caller has the error that made it cancel
	k.store.remove(k.temp)
	return nil
}

// Of returns the raft.FSMSnapshot of a state. Its checkpoint is made during
// Persist, beside Apply, so it may hold entries past the snapshot's index. Those
// are committed, and the state skips them when the log offers them again.
func Of(state *fsm.Store) raft.FSMSnapshot { return stateSnapshot{state} }

type stateSnapshot struct{ state *fsm.Store }

func (s stateSnapshot) Persist(into raft.SnapshotSink) error {
	k, ok := into.(*sink)
	if !ok {
		return errors.New("the sink is not from a snapshot.Store")
	}
	return s.state.Checkpoint(k.store.checkpoint(k.temp).dir)
}

func (stateSnapshot) Release() {}

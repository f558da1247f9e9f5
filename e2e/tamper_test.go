package e2e

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/node/raftlog"
	tc "github.com/rookery-store/rookery/internal/testcluster"
	"github.com/rookery-store/rookery/snapshot"
)

// flipBits changes a file in place, as a disk does, so its other links change too.
func flipBits(path string, offsets func(content []byte) []int) (int, error) {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return 0, err
	}
	content, err := io.ReadAll(f)
	places := offsets(content)
	for _, at := range places {
		_, writeErr := f.WriteAt([]byte{content[at] ^ 4}, int64(at))
		err = errors.Join(err, writeErr)
	}
	return len(places), errors.Join(err, f.Close())
}

func flipBit(t *testing.T, path string, offsets func(content []byte) []int) {
	t.Helper()
	flipped, err := flipBits(path, offsets)
	must(t, err)
	must(t, tc.Want(flipped > 0, "nothing to damage in "+path))
}

func inTheMiddle(content []byte) []int { return []int{len(content) / 2} }

func inEvery(marker string) func([]byte) []int {
	return func(content []byte) (offsets []int) {
		for at := 0; ; at++ {
			next := bytes.Index(content[at:], []byte(marker))
			if next < 0 {
				return offsets
			}
			at += next
			offsets = append(offsets, at)
		}
	}
}

func putContextBatch(session uint64, id string) []byte {
	cmd := fsm.PutContext{ID: id, Policy: window.Policy{Budget: 1, Ratio: 1, Strategy: window.Manual}, PolicyConfig: []byte("{}")}
	return fsm.EncodeBatch(1, session, 1, [][]byte{fsm.Encode(cmd, nil)})
}

// appendToLog adds entries to a stopped node's log in its last term, and returns the last index.
func appendToLog(t *testing.T, n *tc.Node, count int, batch func(index uint64) []byte) uint64 {
	t.Helper()
	snapshots, err := snapshot.Open(vfs.Default, filepath.Join(n.Dir, "snapshots"), slog.Default())
	must(t, err)
	var last raft.Log
	last.Index, last.Term = snapshots.Latest()
	log, err := raftlog.Open(filepath.Join(n.Dir, "raft.db"), last.Index, last.Term, raftlog.Hooks{})
	must(t, err)
	defer log.Close()
	if index, _ := log.LastIndex(); index > 0 {
		must(t, log.GetLog(index, &last))
	}
	for range count {
		last.Index++
		must(t, log.StoreLog(&raft.Log{Index: last.Index, Term: last.Term, Data: batch(last.Index)}))
	}
	return last.Index
}

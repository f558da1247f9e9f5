package cluster

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/rookery-store/rookery/fsm"
)

func TestASlowApplyOnEveryNodeSilencesNone(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	nodes := startThree(t, holdApplies)
	leader, term := nodes[0], nodes[0].raft.CurrentTerm()
	var releases []func()
	for _, n := range nodes {
		releases = append(releases, applies(n).hold(t))
	}
	ended := make(chan error, 3)
	for _, n := range nodes[1:] {
		committed := leader.raft.CommitIndex()
		go func() {
			_, _, err := Submit(t.Context(), n, create, nil)
			ended <- err
		}()
		eventually(t, "the entry is committed", func() bool {
			return leader.raft.CommitIndex() > committed && leader.disk.apply.began.olderThan(time.Minute)
		})
	}
	go func() { ended <- leader.Barrier(t.Context()) }()

	if poll(t.Context(), stallAfter+2*time.Second, func() bool {
		return leader.Ready() != nil || slices.ContainsFunc(nodes, func(n *Node) bool { return n.disk.stalled() })
	}) {
		t.Errorf("a disk counts as hung, or the leader is not ready: %v", leader.Ready())
	}
	for _, release := range releases {
		release()
	}
	for range cap(ended) {
		must(t, <-ended)
	}
	if now := leader.raft.CurrentTerm(); now != term {
		t.Errorf("the term went from %d to %d", term, now)
	}
}

func TestASlowFollowerQueuesLittle(t *testing.T) {
	t.Parallel()
	nodes := startThree(t, holdApplies)
	leader, slow := nodes[0], nodes[1]
	submit(t, leader, create)
	release := applies(slow).hold(t)
	large := fsm.Append{ID: "absent", Messages: []fsm.NewMessage{{Body: make([]byte, 1<<20-100)}}}
	for range 4 * maxUnapplied >> 20 {
		if _, _, err := Submit(t.Context(), leader, large, nil); !errors.As(err, new(*fsm.Refusal)) {
			t.Fatal(err)
		}
	}
	// One request more may be on its way, with as many entries as Raft puts in one.
	if queued := slow.logStore.BytesAfter(slow.state.Applied()); queued > maxUnapplied+33<<20 {
		t.Errorf("the follower has taken %d MiB that it has not applied", queued>>20)
	}
	release()
	must(t, slow.Barrier(t.Context()))
}

func TestDeferredCommandsAreSentAgain(t *testing.T) {
	t.Parallel()
	n := openNode(t, memberConfig(t, "one", 1), asItIs)
	large := create
	large.Metadata = fmt.Appendf(nil, `{"a":"%60000s"}`, "")
	submit(t, n, large)
	var sending sync.WaitGroup
	for i := range 200 {
		sending.Go(func() {
			if _, _, err := Submit(t.Context(), n, fsm.PatchMetadata{ID: "c", Patch: fmt.Appendf(nil, `{"key%d":1}`, i)}, nil); err != nil {
				t.Error(err)
			}
		})
	}
	sending.Wait()
	if keys := bytes.Count(submit(t, n, create).Metadata, []byte("key")); keys != 200 {
		t.Errorf("%d patches took effect", keys)
	}
}

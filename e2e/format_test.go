package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestANewerCommandStopsTheNodeAndIsNotSkipped(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 1, Flags: []string{"--snapshot-threshold", "1"}})
	n := c.Nodes[0]
	if format := n.Status().Format; format != dataformat.Max {
		t.Errorf("a new cluster has format %d", format)
	}
	n.Stop()
	index := appendToLog(t, n, 1, func(index uint64) []byte {
		return append([]byte{dataformat.Max + 1}, putContextBatch(index, "new")[1:]...)
	})
	appendToLog(t, n, 1, func(index uint64) []byte { return putContextBatch(index, "after") })

	for range 2 {
		tc.Run(t, n.Args()...).Expect(t, 1, fmt.Sprintf("log entry %d: a batch of commands has format %d", index, dataformat.Max+1)).Expect(t, 1, "upgrade this node")
	}
}

func TestANewerDataDirectoryIsRefused(t *testing.T) {
	t.Parallel()
	n := tc.Start(t, tc.Options{Size: 1}).Nodes[0]
	n.Stop()
	path := filepath.Join(n.Dir, "node.json")
	identity, err := os.ReadFile(path)
	must(t, err)
	identity = regexp.MustCompile(`"format": \d+`).ReplaceAll(identity, fmt.Append(nil, `"format": `, dataformat.Max+1))
	must(t, os.WriteFile(path, identity, 0o600))

	tc.Run(t, n.Args()...).Expect(t, 1, "written by a newer release")
	if after, _ := os.ReadFile(path); !bytes.Equal(after, identity) {
		t.Errorf("the refusal changed node.json to %s", after)
	}
}

func TestRecoveryLeavesOutAnEntryThatStopsEveryNode(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	c.Nodes[0].MustAppend(5)
	c.Check()
	c.KillAll()
	var index uint64
	for _, n := range c.Nodes {
		index = appendToLog(t, n, 1, func(index uint64) []byte { return putContextBatch(index, "cut short")[:25] })
		appendToLog(t, n, 2, func(index uint64) []byte { return putContextBatch(index, "after") })
	}
	// A node that is left alone cannot learn that the entry is committed.
	c.StartAll()
	survivor := c.Nodes[0]
	tc.Eventually(t, "a node to stop", func() error {
		i := slices.IndexFunc(c.Nodes, func(n *tc.Node) bool { return !n.Running() })
		survivor = c.Nodes[max(i, 0)]
		return tc.Want(i >= 0, "all run")
	})
	c.KillAll()
	for _, text := range []string{fmt.Sprintf("log entry %d: ", index), fmt.Sprint("--stop-before ", index), "runbook.md#an-entry-cannot-be-applied"} {
		survivor.AwaitLog(text)
	}

	run := func(flags ...any) tc.Output {
		return tc.Run(t, append([]string{"recover", "--data-dir", survivor.Dir}, strings.Fields(fmt.Sprintln(flags...))...)...)
	}
	t.Log("a recovery that keeps the entry stops at it too, and can be done again")
	run().Expect(t, 0, "Recovered")
	tc.Run(t, survivor.Args()...).Expect(t, 1, fmt.Sprint("--stop-before ", index))
	run("--stop-before", 0).Expect(t, 2, "at least 1")
	run("--stop-before", index-1).Expect(t, 1, "too early")
	run("--stop-before", index+100).Expect(t, 1, "would leave out nothing")
	run("--stop-before", index, "--dry-run", "--json").Expect(t, 0, fmt.Sprint(`"first_index": `, index))
	run("--stop-before", index).Expect(t, 0, fmt.Sprintf("Entries %d to ", index)).Expect(t, 0, "2 PutContext").Expect(t, 0, "1 unreadable")

	for _, n := range c.Except(survivor) {
		n.Wipe()
	}
	survivor.Start()
	c.AwaitReady(survivor)
	c.StartAll()
	c.Check()
	survivor.Must(http.StatusNotFound, get, "/v1/contexts/after", "")
}

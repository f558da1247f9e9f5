package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestANewerCommandStopsTheNodeAndIsNotSkipped(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 1, Flags: []string{"--snapshot-threshold", "1"}})
	n := c.Nodes[0]
	if format := n.Status().Members[0].Format; format != fsm.Format {
		t.Errorf("the node advertises format %d", format)
	}
	n.Stop()
	index := appendToLog(t, n, 1, func(index uint64) []byte { return append([]byte{fsm.Format + 1}, putContextBatch(index, "new")[1:]...) })
	appendToLog(t, n, 1, func(index uint64) []byte { return putContextBatch(index, "after") })

	for range 2 {
		tc.Run(t, n.Args()...).Expect(t, 1, fmt.Sprintf("log entry %d: a batch of commands has format %d", index, fsm.Format+1)).Expect(t, 1, "upgrade this node")
	}
}

func TestANewerDataDirectoryIsRefused(t *testing.T) {
	t.Parallel()
	n := tc.Start(t, tc.Options{Size: 1}).Nodes[0]
	n.Stop()
	path := filepath.Join(n.Dir, "node.json")
	identity, err := os.ReadFile(path)
	must(t, err)
	identity = bytes.Replace(identity, fmt.Append(nil, `"format": `, fsm.Format), fmt.Append(nil, `"format": `, fsm.Format+1), 1)
	must(t, os.WriteFile(path, identity, 0o600))

	tc.Run(t, n.Args()...).Expect(t, 1, "written by a newer release")
	if after, _ := os.ReadFile(path); !bytes.Equal(after, identity) {
		t.Errorf("the refusal changed node.json to %s", after)
	}
}

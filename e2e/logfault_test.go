package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestAFaultAtEachWriteOfTheLogLosesNothing(t *testing.T) {
	t.Parallel()
	for _, fault := range []tc.LogFault{tc.DiskFull, tc.FailedSync, tc.Crash} {
		t.Run(string(fault), func(t *testing.T) {
			t.Parallel()
			write := int64(0)
			for reached := true; reached && !t.Failed(); {
				write++
				t.Run(fmt.Sprint(write), func(t *testing.T) { reached = runWithLogFault(t, fault, write) })
			}
			if write < 15 {
				t.Errorf("the scenario had only %d writes", write-1)
			}
		})
	}
}

// runWithLogFault has a node found a cluster, lead it, change its membership, cut its
// log, vote and follow. It reports whether the node got as far as the fault.
func runWithLogFault(t *testing.T, fault tc.LogFault, write int64) bool {
	c := tc.New(t, tc.Options{Size: 2})
	victim, second := c.Nodes[0], c.Nodes[1]
	victim.Faults = &tc.Faults{LogFault: fault, AtLogWrite: write}
	step := func(what string, try func() error) {
		t.Helper()
		tc.Eventually(t, what, func() error {
			if !victim.Running() {
				must(t, tc.Want(fault != tc.DiskFull && victim.Faults != nil, "the node has stopped"))
				victim.Faults = nil
				victim.Start()
			}
			return try()
		})
	}
	appendOne := func() error { return second.Append().Is(http.StatusCreated) }

	c.StartAll()
	step("a cluster", second.Ready)
	step("an append", appendOne)
	third := c.Add()
	third.Start()
	step("a third member", third.Ready)
	step("another leader", func() error { return third.Do(post, "/v1/cluster/transfer-leader", `{"to":"n2"}`).Is(http.StatusOK) })
	step("an append", appendOne)
	step("the node to catch up", func() error {
		return tc.Want(victim.Status().AppliedIndex >= second.Status().CommitIndex, "it has not")
	})

	// What the node acted on must be what it finds after a restart.
	victim.Kill()
	victim.Faults = nil
	victim.Start()
	c.Check()
	for _, n := range c.Nodes {
		if ids := voters(n); !slices.Equal(ids, []string{"n1", "n2", "n3"}) {
			t.Errorf("%s has the voters %v", n.ID, ids)
		}
	}
	return strings.Contains(victim.Log(), "inflicting")
}

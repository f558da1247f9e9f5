package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func awaitTolerance(t *testing.T, n *tc.Node, members, tolerance int) {
	t.Helper()
	tc.Eventually(t, fmt.Sprint("a tolerance of ", tolerance), func() error {
		s := n.Status()
		if len(s.Members) != members || *s.FailureTolerance != tolerance || n.Metric("rookery_failure_tolerance") != float64(tolerance) {
			return fmt.Errorf("%d members, and a tolerance of %d", len(s.Members), *s.FailureTolerance)
		}
		return nil
	})
}

func TestDeadVotersShowAndStayUnlessAsked(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 5})
	n := c.Nodes[0]
	awaitTolerance(t, n, 5, 2)
	awaitSuccess(t, "cluster", "status", "--min-tolerance", "2", "--url", n.URL)
	c.Nodes[3].Stop()
	c.Nodes[4].Stop()
	awaitTolerance(t, n, 5, 0)
	n.Run("cluster", "status").Expect(t, 0, "No more voters can stop")
	n.Run("cluster", "status", "--min-tolerance", "1").Expect(t, 1, "the failure tolerance is 0")
}

func TestDeadVotersAreRemovedDownToThreeAndSaySoWhenTheyReturn(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 5, Flags: []string{"--remove-dead-after", "2s"}})
	kept, gone := slices.Clone(c.Nodes[:3]), slices.Clone(c.Nodes[3:])
	kept[0].MustUpload(1000)
	load := c.Load(kept[:2]...)
	for _, n := range gone {
		n.Stop()
		c.Retire(n)
	}
	awaitTolerance(t, kept[0], 3, 1)
	kept[2].Stop()
	awaitTolerance(t, kept[0], 3, 0)
	tc.Throughout(t, 5*time.Second, "with three voters left", func() error {
		return tc.Want(len(kept[0].Status().Members) == 3, "one was removed")
	})
	kept[2].Start()
	load.StopClean()
	c.Check()

	// Their own logs still have five voters.
	for _, n := range gone {
		n.Start()
	}
	for _, n := range gone {
		tc.Eventually(t, "it to say that it was removed", func() error {
			r := n.Do(get, "/health/ready", "")
			return tc.Want(strings.Contains(r.Reason, "has been removed") && strings.Contains(r.Reason, "empty its data directory"), r.String())
		})
	}
	for _, n := range gone {
		n.Wipe()
		n.Start()
	}
	awaitTolerance(t, kept[0], 5, 2)
}

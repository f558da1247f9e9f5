package cluster

import (
	"errors"
	"strings"
	"testing"
)

func wantRefusal(t *testing.T, err error, text string) {
	t.Helper()
	if refusal, ok := errors.AsType[*Refusal](err); !ok || !strings.Contains(refusal.Message, text) {
		t.Errorf("got %v, want a refusal with %q", err, text)
	}
}

func TestLeadershipMovesToTheNamedVoter(t *testing.T) {
	t.Parallel()
	nodes := startThree(t, asItIs)
	submit(t, nodes[0], create)
	_, err := nodes[1].TransferLeader(t.Context(), "n9")
	wantRefusal(t, err, "not a member")
	// A transfer gives up after a second, which a busy machine may need.
	eventually(t, "the transfer succeeds", func() bool {
		leader, err := nodes[1].TransferLeader(t.Context(), nodes[2].ID())
		return err == nil && leader == nodes[2].ID() && nodes[2].Leads()
	})
	wantEachOnce(t, appendThrough(t, 3, nodes...), nodes...)
}

func TestARemovalMustLeaveAQuorum(t *testing.T) {
	t.Parallel()
	nodes := startThree(t, asItIs)
	leader, up, down := nodes[0], nodes[1], nodes[2]
	must(t, down.Close())
	wantRefusal(t, leader.Remove(t.Context(), up.ID()), "would lose the quorum")
	must(t, up.Remove(t.Context(), down.ID()))
	submit(t, up, create)
	wantEqualReplicas(t, up, 2)
}

func TestOneFullDiskStopsWritesOnEveryNode(t *testing.T) {
	t.Parallel()
	roomy := openNode(t, memberConfig(t, "n1", 2), asItIs)
	cfg := memberConfig(t, "n2", 2, roomy)
	cfg.MinFreeDisk = 1 << 60
	awaitReady(t, roomy, openNode(t, cfg, asItIs))
	eventually(t, "the other node refuses writes", func() bool {
		err := roomy.CheckSpace(1)
		return errors.Is(err, ErrDiskFull) && strings.Contains(err.Error(), "n2")
	})
}

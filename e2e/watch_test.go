package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// wantNoQuorum requires a node to refuse a write and a read in time, and
// returns the write's outcome.
func wantNoQuorum(t *testing.T, n *tc.Node) string {
	t.Helper()
	refuses := func(request func() tc.Reply) tc.Reply {
		start := time.Now()
		r := request()
		if took := time.Since(start); r.Status != http.StatusServiceUnavailable || r.Header.Get("Retry-After") == "" || took > refusalLimit {
			t.Fatalf("%s without a quorum answered after %s: %s", n.ID, took, r)
		}
		return r
	}
	outcome := refuses(n.Append).Outcome
	if outcome != "unknown" && outcome != "not_applied" {
		t.Fatalf("the refusal of a write has the outcome %q", outcome)
	}
	refuses(func() tc.Reply { return n.Do(get, tc.Conversation, "") })
	must(t, n.Unready())
	return outcome
}

// wantNoLeader watches nodes for several election timeouts.
func wantNoLeader(t *testing.T, nodes ...*tc.Node) {
	t.Helper()
	for _, n := range nodes {
		n.AwaitLive()
	}
	tc.Throughout(t, 4*time.Second, "nodes without a quorum", func() (err error) {
		for _, n := range nodes {
			leader := n.Status().Leader
			err = errors.Join(err, tc.Want(leader == "", n.ID+" follows "+leader), n.Unready())
		}
		return err
	})
}

// stillLeads returns a check that nothing has unseated a leader since the call.
func stillLeads(leader *tc.Node) func() error {
	term := leader.Status().Term
	return func() error {
		s := leader.Status()
		return tc.Want(s.Leader == leader.ID && s.Term == term, fmt.Sprintf("%q leads term %d, after %s led term %d", s.Leader, s.Term, leader.ID, term))
	}
}

func alive(n *tc.Node) (count int) {
	for _, m := range n.Status().Members {
		if m.Alive {
			count++
		}
	}
	return count
}

func voters(n *tc.Node) (ids []string) {
	for _, m := range n.Status().Members {
		if m.Voter {
			ids = append(ids, m.ID)
		}
	}
	return ids
}

// awaitLogCut waits until each node has dropped the entry after an index.
func awaitLogCut(t *testing.T, index uint64, nodes ...*tc.Node) {
	t.Helper()
	for _, n := range nodes {
		tc.Eventually(t, n.ID+" to cut its log", func() error {
			s := n.Status()
			if s.SnapshotIndex > index && (s.FirstLogIndex == 0 || s.FirstLogIndex > index+1) {
				return nil
			}
			n.MustAppend(5)
			return fmt.Errorf("it starts at %d", s.FirstLogIndex)
		})
	}
}

func awaitStatus(t *testing.T, status int, request func() tc.Reply) (r tc.Reply) {
	t.Helper()
	tc.Eventually(t, http.StatusText(status), func() error {
		r = request()
		return r.Is(status)
	})
	return r
}

func wantNoLeftovers(t *testing.T, n *tc.Node) {
	t.Helper()
	tc.Eventually(t, "temporary files to go", func() error {
		var left []string
		for _, pattern := range []string{"tmp/*", "*.tmp", "*/*.tmp"} {
			matches, _ := filepath.Glob(filepath.Join(n.Dir, pattern))
			left = append(left, matches...)
		}
		return tc.Want(left == nil, strings.Join(left, " "))
	})
}

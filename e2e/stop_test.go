package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"syscall"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestSIGTERMHandsOverAndFinishesRequests(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Flags: []string{"--drain-delay", "2s"}})
	leader, followers := c.Roles()
	term := leader.Status().Term
	others, own := c.Load(followers...), c.Load(leader)

	leader.Signal(syscall.SIGTERM)
	tc.Within(t, time.Second, "the leader to be unready", leader.Unready)
	tc.Eventually(t, "a handover", func() error {
		s := leader.Status()
		return tc.Want(s.Leader != "" && s.Leader != leader.ID, "the leader itself sees "+s.Leader)
	})
	// A request that is half sent when the node stops listening is still served.
	finish := startSlowAppend(t, leader)
	own.StopClean()
	tc.Eventually(t, "the port to close", func() error {
		return tc.Want(leader.Do(get, "/health/live", "").Err != nil, "it is open")
	})
	finish()

	if code := leader.AwaitExit(stopLimit); code != 0 {
		t.Errorf("exit code %d", code)
	}
	others.StopClean()
	if now := followers[0].Status().Term; now != term+1 {
		t.Errorf("the handover went from term %d to %d", term, now)
	}
	leader.Start()
	c.Check()
}

func startSlowAppend(t *testing.T, n *tc.Node) (finish func()) {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(n.URL, "http://"))
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	body := tc.MessageBody("slow", "hello", "")
	_, err = fmt.Fprintf(conn, "POST %s/messages HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s", tc.Conversation, len(body), body[:10])
	must(t, err)
	return func() {
		_, err := io.WriteString(conn, body[10:])
		must(t, err)
		resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
		must(t, err)
		resp.Body.Close()
		must(t, tc.Want(resp.StatusCode == http.StatusCreated, "the request in progress got "+resp.Status))
	}
}

func TestSIGTERMEndsANodeWhosePeersAreUnreachable(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	for _, stopLeader := range []bool{true, false} {
		n, followers := c.Roles()
		if !stopLeader {
			n = followers[0]
		}
		load := c.Load(n)
		for _, other := range c.Except(n) {
			other.Pause()
		}
		n.Stop()
		load.Stop()
		for _, other := range c.Except(n) {
			other.Resume()
		}
		n.Start()
		c.AwaitReady()
	}
	c.Check()
}

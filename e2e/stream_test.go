package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"slices"
	"testing"

	"github.com/coder/websocket"

	tc "github.com/rookery-store/rookery/internal/testcluster"
	"github.com/rookery-store/rookery/internal/testcluster/subscriber"
)

// exportedEvents returns the messages and compactions of a context.
func exportedEvents(t *testing.T, n *tc.Node, path string) (events []subscriber.Event) {
	for line := range bytes.Lines(n.Must(http.StatusOK, get, path+"/export", "").Body) {
		var e subscriber.Event
		must(t, json.Unmarshal(line, &e))
		if e.Type == "message" || e.Type == "compaction" {
			events = append(events, e)
		}
	}
	return events
}

func TestSubscribersResumeOnAnotherNodeAcrossALeaderKill(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Flags: tc.Snapshotting})
	leader, others := c.Roles()
	load := c.Load(others...)
	var moving, all []*subscriber.Follower
	for _, p := range subscriber.Protocols {
		moving = append(moving, c.Follow(p, tc.Conversation, 0, leader, others[0]))
		all = append(all, moving[len(moving)-1], c.Follow(p, tc.Conversation, 0, others[1]))
	}
	compactAndDeliver := func() {
		load.Await(20)
		version := others[0].Must(http.StatusOK, post, tc.Conversation+"/compact", `{"replacement":[`+tc.Message("summary", "")+"]}").Version
		awaitDelivery(t, version, all)
	}
	compactAndDeliver()
	leader.Kill()
	compactAndDeliver()
	load.StopClean()

	want := exportedEvents(t, others[0], tc.Conversation)
	awaitDelivery(t, uint64(len(want)), all)
	for i, f := range all {
		if got := f.Events(); !slices.Equal(got, want) {
			t.Errorf("subscriber %d got\n%v, and the context holds\n%v", i, got, want)
		}
	}
	for _, f := range moving {
		must(t, tc.Want(f.Connections() > 1, "a subscriber never had to resume"))
	}
	leader.Start()
	c.Check()
}

func awaitDelivery(tb testing.TB, version uint64, followers []*subscriber.Follower) {
	tb.Helper()
	for _, f := range followers {
		tc.Eventually(tb, "a subscriber to catch up", func() error { return f.Reached(version) })
	}
}

// backlog makes a context larger than a connection's buffers, so that a
// subscriber which starts at 0 and never reads blocks its node's writes to it.
func backlog(n *tc.Node, path string) (version uint64) { return fill(n, path, 512, 16<<10, "") }

func TestANodeClosesItsStreamsWhenItLosesQuorumOrStops(t *testing.T) {
	t.Parallel()
	const path = "/v1/contexts/followed"
	c := tc.Start(t, tc.Options{})
	n := c.Leader()
	version := backlog(n, path)
	wantClosed := func(status websocket.StatusCode, cause func()) {
		events, socket := n.Subscribe(subscriber.SSE, path, version), n.Subscribe(subscriber.WebSocket, path, version)
		cause()
		// A connection that was only dropped would end with ErrUnexpectedEOF.
		if _, err := events.Drain(); !errors.Is(err, io.EOF) {
			t.Errorf("the server-sent events ended with %v", err)
		}
		if _, err := socket.Drain(); websocket.CloseStatus(err) != status {
			t.Errorf("the WebSocket ended with %v, not %v", err, status)
		}
	}

	wantClosed(websocket.StatusTryAgainLater, func() {
		for _, other := range c.Except(n) {
			other.Pause()
		}
	})
	n.Must(http.StatusServiceUnavailable, get, path+"/stream", "", "Accept", "text/event-stream")
	for _, other := range c.Except(n) {
		other.Resume()
	}
	c.AwaitReady()
	awaitStatus(t, http.StatusCreated, n.Append)

	for _, p := range subscriber.Protocols {
		n.Subscribe(p, path, 0) // and never read
	}
	wantClosed(websocket.StatusGoingAway, n.Stop)
}

// crowd subscribes 1,000 times, over all nodes and both protocols, and returns
// the subscribers that read. One on the leader does not.
func crowd(tb testing.TB, c *tc.Cluster, path string, version uint64) (readers []*subscriber.Follower) {
	c.Leader().Subscribe(subscriber.SSE, path, 0)
	for i := range 999 {
		readers = append(readers, c.Follow(subscriber.Protocols[i%2], path, version, c.Nodes[i%len(c.Nodes)]))
		// In waves, which a listen queue can hold.
		if i%111 == 110 {
			tc.Eventually(tb, "subscribers to connect", func() error {
				return tc.Want(!slices.ContainsFunc(readers, func(f *subscriber.Follower) bool { return f.Connections() == 0 }), "some have not")
			})
		}
	}
	return readers
}

// It runs alone and without the race detector, or a small machine misses heartbeats.
func TestAThousandSubscribersDoNotStallAppends(t *testing.T) {
	c := startPlain(t)
	readers := crowd(t, c, tc.Conversation, backlog(c.Leader(), tc.Conversation))
	var version uint64
	for _, n := range c.Nodes {
		version = n.MustAppend(5)
	}
	awaitDelivery(t, version, readers)
	c.Check()
}

package api_test

import (
	"bytes"
	"net/http"
	"runtime"
	"strings"
	"testing"
	"time"
)

func assignments(machine string) string { return "/api/sites/s1/machines/" + machine + "/assignments" }

// longPoll lasts as long as a test waits, so a poll that is not woken fails the test.
const longPoll = "?wait=60"

// park sends a long poll, and returns once its handler waits. Only the stacks show
// that, so a test that parks is not parallel.
func (n *node) park(target string) *wire {
	n.t.Helper()
	w := n.open(http.MethodGet, target)
	// Before the poll would run out, and give the same answer unwoken.
	if err := w.conn.SetDeadline(time.Now().Add(waitTimeout / 2)); err != nil {
		n.t.Fatal(err)
	}
	stacks := make([]byte, 8<<20)
	eventually(n.t, "the poll waits", func() bool {
		return bytes.Contains(stacks[:runtime.Stack(stacks, true)], []byte("[select]:\ngithub.com/rookery-store/rookery/api/internal/roosts.getAssignments("))
	})
	return w
}

func TestAssignmentsFollowARollout(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	const id, escaped = "hall 1/é", "hall%201%2F%C3%A9"
	n.get(assignments(escaped)).is(200).has(`{"siteId":"s1","machineId":%q,"assignments":[]}`, id)
	n.deploy(machines(id, "z")).is(202)

	offered := n.get(assignments(escaped)+longPoll).is(200).has(`{"assignments":[{"roostId":"lobby","rolloutId":%q,
		"versionId":%q,"versionNumber":1,"extractRoot":"~/Documents/Owlette","pending":true}]}`, hashOf(v1), hashOf(v1))
	n.get(offered.column("assignments", "versionUrl")[0]).is(200).hasBody(v1)
	n.get(assignments("z")).has(`{"assignments":[]}`)
	n.get(strings.Replace(assignments(escaped), "s1", "s2", 1)).has(`{"assignments":[]}`)

	n.report(v1, id, "succeeded").is(200)
	n.get(assignments(escaped)+longPoll+"&since="+offered.text("revision")).is(200).lists("assignments", "pending", "false")
	n.get(assignments("z")+longPoll).is(200).lists("assignments", "pending", "true")
}

func TestLongPollWakes(t *testing.T) {
	n := startLobby(t, v1, v2)
	poll := n.park(assignments("b") + longPoll)
	n.deploy(machines("a", "b")).is(202)
	n.report(v2, "a", "succeeded").is(200)
	offered := poll.response().is(200).lists("assignments", "versionNumber", "2")

	poll = n.park(assignments("b") + longPoll + "&since=" + offered.text("revision"))
	n.abort(v2).is(200)
	poll.response().is(200).has(`{"assignments":[]}`)

	poll = n.park(assignments("a") + longPoll)
	n.deploy(machines("a"), `"versionId":1`).is(202)
	offered = poll.response().is(200).has(`{"assignments":[{"versionNumber":1,"pending":true}]}`)

	poll = n.park(assignments("a") + longPoll + "&since=" + offered.text("revision"))
	n.delete(lobby + inSite).is(200)
	emptied := poll.response().is(200).has(`{"assignments":[]}`)

	poll = n.park(assignments("a") + longPoll + "&since=" + emptied.text("revision"))
	n.createRoost("lobby").is(201)
	poll.response().is(200).has(`{"assignments":[{"versionNumber":2,"pending":false}]}`)
}

func TestLongPollEndsWhenTheServerCloses(t *testing.T) {
	closing := make(chan struct{})
	n := startNode(t, func(s *settings) { s.api.Closing = closing })
	poll := n.park(assignments("a") + longPoll)
	close(closing)
	poll.response().is(200).has(`{"assignments":[]}`)
}

func TestLongPollRunsOut(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	n.deploy(machines("a")).is(202)
	offered := n.get(assignments("a"))
	for _, wait := range []string{"0", "0.02", "20ms", ""} {
		n.get(assignments("a") + "?wait=" + wait + "&since=" + offered.text("revision")).is(200).hasBody(offered.body)
		n.get(assignments("b") + "?wait=" + wait).is(200).has(`{"assignments":[]}`)
	}
	n.get(assignments("a") + "?wait=3600").is(200).hasBody(offered.body)
}

func TestAssignmentRefusals(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	for _, wait := range []string{"-1", "soon", "1x"} {
		n.get(assignments("a") + "?wait=" + wait).invalid("query.wait")
	}
	n.get("/api/sites/a.b/machines/a/assignments").invalid("path.siteId")
	n.get(assignments("%FF")).invalid("path.machineId")
	n.get(assignments(strings.Repeat("m", 129))).invalid("path.machineId")
}

package api_test

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rookery-store/rookery/internal/server"
)

// startTicking returns a node that has v1 in lobby, and a function that moves its
// clock. The clock stands at the start of 2100 until then.
func startTicking(t *testing.T) (*node, func(time.Duration)) {
	var passed atomic.Int64
	n := startNode(t, func(s *settings) {
		s.cluster.Now = func() time.Time { return time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(passed.Load())) }
	})
	var ticking sync.WaitGroup
	ticking.Go(func() { server.Tick(t.Context(), n.cluster) })
	t.Cleanup(ticking.Wait)
	n.publish(v1).is(201)
	return n, func(d time.Duration) { passed.Add(int64(d)) }
}

func scheduleAt(text string) string { return fmt.Sprintf(`"scheduleAt":%q`, text) }

func TestScheduleAtForms(t *testing.T) {
	t.Parallel()
	n, _ := startTicking(t)
	plan := func(member string) *response { return n.deploy(machines("a"), `"dryRun":true`, member) }
	for sent, want := range map[string]string{
		"2100-01-01T16:00:00Z":             "16:00:00.000",
		"2100-01-01T16:00:00+05:30":        "10:30:00.000",
		"2100-01-01T16:00:00-0100":         "17:00:00.000",
		"2100-01-01T16:00:00.5Z":           "16:00:00.500",
		"2100-01-01T16:00:00.123456+01:00": "15:00:00.123",
		"2100-01-01 16:00+01":              "15:00:00.000",
		"2100-01-01t00:01:00.001z":         "00:01:00.001",
	} {
		want = "2100-01-01T" + want + "Z"
		plan(scheduleAt(sent)).is(200).has(`{"stage":"scheduled","scheduledAt":%q,"scheduled":{"at":%q}}`, want, want)
	}
	for _, soon := range []string{"2100-01-01T00:01:00Z", "2099-12-31T00:00:00Z", "1960-01-01T00:00:00Z"} {
		plan(scheduleAt(soon)).is(200).has(`{"stage":"canary","scheduledAt":null}`)
	}
	for _, local := range []string{"2100-01-01T16:00:00", "2100-01-01T16:00:00.123", "2100-01-01T16:00", "2100-01-01"} {
		plan(scheduleAt(local)).invalid("scheduleAt has no time zone")
	}
	for _, bad := range []string{"", "tomorrow", "2100-02-30T00:00:00Z", "9999-12-31T23:59:59-01:00"} {
		plan(scheduleAt(bad)).invalid("scheduleAt must be an ISO 8601 time")
	}
	plan(`"scheduleAt":4102444800`).invalid("scheduleAt")
}

func TestScheduleAndDeadlineFire(t *testing.T) {
	t.Parallel()
	n, pass := startTicking(t)
	awaitStage := func(stage string) *response {
		eventually(t, "the stage is "+stage, func() bool { return n.rollout(v1).text("stage") == stage })
		return n.rollout(v1)
	}
	n.deploy(machines("a", "b"), scheduleAt("2100-01-01T02:00:00Z")).is(202).has(`{"stage":"scheduled","startedAt":null,"deadlineAt":null}`)
	n.report(v1, "a", "succeeded").fails(409, "conflict")
	n.get(assignments("a")).has(`{"assignments":[]}`)

	pass(2 * time.Hour)
	awaitStage("canary").has(`{"scheduledAt":"2100-01-01T02:00:00.000Z","startedAt":"2100-01-01T02:00:00.000Z","deadlineAt":"2100-01-01T03:00:00.000Z"}`)
	n.get(assignments("a")).lists("assignments", "pending", "true")
	pass(30 * time.Minute)
	n.report(v1, "a", "succeeded").has(`{"stage":"fleet","deadlineAt":"2100-01-01T03:30:00.000Z"}`)

	pass(time.Hour)
	awaitStage("aborted").has(`{"abortedAt":"2100-01-01T03:30:00.000Z",
		"fleetStatus":[{"status":"failed","error":"no report before the deadline","reportedAt":null}]}`)
	n.get(assignments("b")).has(`{"assignments":[]}`)
}

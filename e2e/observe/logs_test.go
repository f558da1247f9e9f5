package observe

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

type record struct {
	Time                         time.Time
	Level, Msg, Component, Route string
	RequestID                    string `json:"request_id"`
	Status                       json.RawMessage
}

// records fails the test unless every whole line of a node's log is JSON.
func records(t *testing.T, n *tc.Node) (all []record) {
	t.Helper()
	for line := range strings.Lines(n.Log()) {
		if !strings.HasSuffix(line, "\n") {
			break
		}
		var r record
		if err := json.Unmarshal([]byte(line), &r); err != nil || r.Time.IsZero() || r.Level == "" || r.Msg == "" {
			t.Fatalf("%s logged %q, which is no record: %v", n.ID, line, err)
		}
		all = append(all, r)
	}
	return all
}

func TestLogs(t *testing.T) {
	c := tc.New(t, tc.Options{Flags: calm(append([]string{"--log-format", "auto"}, tc.Snapshotting...)...)})
	verbose, quiet := c.Nodes[0], c.Nodes[1:]
	verbose.Flags = []string{"--log-level", "debug"}
	c.StartAll()
	c.AwaitReady()
	c.Check()
	load := c.Load()

	settled := time.Now()
	for _, n := range c.Nodes {
		causeEvents(t, n)
	}
	for _, n := range c.Nodes {
		const snapshots = "rookery_raft_snapshots_taken_total"
		before := n.Metric(snapshots)
		tc.Eventually(t, "a snapshot", func() error { return tc.Want(n.Metric(snapshots) > before, "none yet") })
	}
	load.StopClean()
	for _, n := range c.Nodes {
		for _, r := range records(t, n) {
			if r.Time.After(settled) && r.Msg != "audit" && (r.Level != "DEBUG" || slices.Contains(quiet, n)) {
				t.Errorf("%s, healthy, logged %s %q", n.ID, r.Level, r.Msg)
			}
		}
	}

	id := verbose.Must(http.StatusNotFound, get, "/v1/contexts/"+private, "").Header.Get("X-Request-Id")
	for what, matches := range map[string]func(record) bool{
		"the request": func(r record) bool {
			return id != "" && r.RequestID == id && r.Route == "/v1/contexts/{id}" && string(r.Status) == "404"
		},
		"Raft":       func(r record) bool { return r.Component == "raft" },
		"memberlist": func(r record) bool { return r.Component == "gossip" },
	} {
		tc.Eventually(t, "a record of "+what, func() error { return tc.Want(slices.ContainsFunc(records(t, verbose), matches), "none") })
	}
	for line := range strings.Lines(verbose.Log()) {
		// An audit line names the roost that was changed, and nothing else of the user's.
		if strings.Contains(line, `"msg":"audit"`) {
			line = strings.Replace(line, `"roost":"`+private+"-"+verbose.ID+`"`, "", 1)
		}
		if strings.Contains(line, private) {
			t.Errorf("the log holds a user's text: %s", line)
		}
	}
}

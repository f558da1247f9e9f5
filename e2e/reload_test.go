package e2e

import (
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestSIGHUPChangesTheRootKey(t *testing.T) {
	t.Parallel()
	file := fileOf(t, "old\n")
	c := tc.Start(t, tc.Options{Size: 1, Flags: []string{"--api-key-file", file}})
	n := c.Nodes[0]
	reloads := 0
	reloadWith := func(content string, works map[string]int) {
		t.Helper()
		must(t, os.WriteFile(file, []byte(content), 0o600))
		n.Signal(syscall.SIGHUP)
		reloads++
		tc.Eventually(t, "the reload", func() error { return tc.Want(strings.Count(n.Log(), "reloaded after") == reloads, "not yet") })
		for key, status := range works {
			n.Must(status, get, "/api/keys", "", "X-Api-Key", key)
		}
	}
	reloadWith("new\n", map[string]int{"old": 200, "new": 200, "other": 401})
	reloadWith("", map[string]int{"old": 200, "new": 200, "": 401})
	reloadWith("new\n", map[string]int{"old": 401, "new": 200})
	n.AwaitLog("keeping the old root key")
	n.AwaitLog("action=replace_root_key")

	n.Must(http.StatusCreated, post, "/api/keys", `{"name":"k","ttlDays":2,"scopes":[{"resource":"cluster","permissions":["read"]}]}`, "X-Api-Key", "new")
	if left := time.Until(time.Unix(int64(n.Metric("rookery_key_expiry_timestamp_seconds")), 0)); left < 47*time.Hour || left > 48*time.Hour {
		t.Errorf("a key of two days expires in %s", left)
	}
	if r := n.Must(http.StatusOK, get, "/debug/pprof/goroutine?debug=1", "", "X-Api-Key", "new"); !strings.Contains(string(r.Body), "cluster.") {
		t.Errorf("the profile is %s", r)
	}
	n.Must(http.StatusOK, get, "/debug/pprof/profile?seconds=1", "", "X-Api-Key", "new")
	n.Must(http.StatusNotFound, get, "/debug/pprof/cmdline", "", "X-Api-Key", "new")
}

package client_test

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/rookery-store/rookery/client"
)

func TestKeepVersionsIsSetLeftAndLifted(t *testing.T) {
	t.Parallel()
	c, ctx, name := connect(t, nodeURL), t.Context(), newName()
	wantKeep := func(want client.Retention) {
		t.Helper()
		roost, err := c.Roost(ctx, name)
		must(t, err)
		equal(t, roost.KeepVersions, want)
	}
	_, err := c.CreateRoost(ctx, name, client.RoostSettings{KeepVersions: 2})
	must(t, err)
	for _, text := range []string{"1", "2", "3"} {
		push(t, c, name, map[string]string{"a": text})
	}
	wantKeep(2)
	_, err = c.Pull(ctx, t.TempDir(), name, client.PullOptions{Ref: "1"})
	wantKinds(t, err, client.ErrNotFound)

	must(t, c.UpdateRoost(ctx, name, client.RoostSettings{KeepVersions: client.KeepAll}))
	wantKeep(0)
	push(t, c, name, map[string]string{"a": "4"})
	equal(t, len(collect(t, c.Versions(ctx, name))), 3)
}

// A check that hides what is missing looks to Push like a collection after the check.
// A real one would also take the chunks of the tests that share the node.
func TestPushChecksAgainWhenItsChunksAreGoneButNotForEver(t *testing.T) {
	t.Parallel()
	pushPast := func(collections int32) (client.Pushed, int32, error) {
		var checks atomic.Int32
		url := proxy(t, func(r *http.Request, body []byte) []byte {
			if strings.HasSuffix(r.URL.Path, "/check") && checks.Add(1) <= collections {
				return []byte(`{"missing":[]}`)
			}
			return body
		})
		pushed, err := connect(t, url).Push(t.Context(), directory(t, map[string]string{"a": "text"}), newName(), client.PushOptions{})
		return pushed, checks.Load(), err
	}
	pushed, _, err := pushPast(3)
	must(t, err)
	equal(t, pushed, client.Pushed{VersionID: pushed.VersionID, VersionNumber: 1, Created: true, Files: 1, Bytes: 4, UploadedChunks: 1, UploadedBytes: 4})

	_, checks, err := pushPast(100)
	wantText(t, err, "collected 4 times")
	equal(t, checks, 4)
}

package e2e

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rookery-store/rookery/client"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestAKilledPushResumesAndSmallFilesShareLogEntries(t *testing.T) {
	t.Parallel()
	const files, perRequest = 1000, 500
	c := tc.Start(t, tc.Options{Size: 1})
	n, u, source := c.Nodes[0], newUser(t, c), noiseTree(t, files)
	start := time.Now()
	before := n.Status().CommitIndex

	// The proxy lets one upload through, and holds the other.
	target, err := url.Parse(n.URL)
	must(t, err)
	forward := httputil.NewSingleHostReverseProxy(target)
	var taken, stored atomic.Bool
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path != "/api/chunks/upload":
			forward.ServeHTTP(w, r)
		case taken.Swap(true):
			_, _ = io.Copy(io.Discard, r.Body)
			<-r.Context().Done()
		default:
			forward.ServeHTTP(w, r)
			stored.Store(true)
		}
	}))
	t.Cleanup(proxy.Close)
	pushing := user{tb: t, urls: proxy.URL}.start("push", source, app)
	tc.Eventually(t, "an upload", func() error { return tc.Want(stored.Load(), "none is stored") })
	pushing.kill()
	u.run("versions", app).Expect(t, 1, "app")

	resumed := u.push(source)
	if !resumed.Created || resumed.Files != files || resumed.UploadedChunks != files-perRequest {
		t.Fatalf("the resumed push: %+v", resumed)
	}
	if entries := n.Status().CommitIndex - before; entries > 10+tc.MarkEntries(t, start) {
		t.Errorf("%d files took %d log entries", files, entries)
	}
	if again := u.push(source); again != (client.Pushed{VersionID: resumed.VersionID, VersionNumber: 1, Files: files, Bytes: resumed.Bytes}) {
		t.Fatalf("a second push: %+v", again)
	}

	pulled := t.TempDir()
	u.run("pull", app, pulled).Expect(t, 0, "wrote 1000")
	must(t, sameTree(pulled, source))
	u.run("push", pulled, app).Expect(t, 0, "No new version")
}

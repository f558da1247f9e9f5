package client_test

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/testcluster"
)

// droppingLink breaks every download after 1 MiB.
type droppingLink struct{ received atomic.Int64 }

func (l *droppingLink) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := http.DefaultTransport.RoundTrip(req)
	if err != nil || !strings.HasPrefix(req.URL.Path, "/api/signed/") {
		return resp, err
	}
	l.received.Add(min(resp.ContentLength, 1<<20))
	if resp.ContentLength > 1<<20 {
		resp.Body = struct {
			io.Reader
			io.Closer
		}{io.MultiReader(io.LimitReader(resp.Body, 1<<20), iotest.ErrReader(io.ErrUnexpectedEOF)), resp.Body}
	}
	return resp, nil
}

func TestAPullOverADroppingLinkFetchesEachByteOnce(t *testing.T) {
	t.Parallel()
	name, source, content := newName(), t.TempDir(), testcluster.Noise(10<<20)
	must(t, os.WriteFile(filepath.Join(source, "a"), []byte(content), 0o600))
	_, err := connect(t, nodeURL).Push(t.Context(), source, name, client.PushOptions{})
	must(t, err)

	link := new(droppingLink)
	c, err := client.New(client.Config{URLs: []string{nodeURL}, Transport: link})
	must(t, err)
	_, err = c.Pull(t.Context(), t.TempDir(), name, client.PullOptions{})
	must(t, err)
	equal(t, link.received.Load(), int64(len(content)))
}

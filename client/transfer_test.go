package client_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/client"
)

func wantText(t *testing.T, err error, text string) {
	t.Helper()
	wantKinds(t, err)
	if !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v, want %s", err, text)
	}
}

func TestPushAndPullMoveOnlyWhatDiffers(t *testing.T) {
	t.Parallel()
	c, ctx, name := connect(t, nodeURL), t.Context(), newName()
	large := strings.Repeat("x", 4<<20)
	source, copied := directory(t, map[string]string{"large": large + "1", "empty": "", "a.log": "no"}), t.TempDir()
	var last client.Progress
	opts := client.PushOptions{Exclude: []string{"*.log"}, Expect: client.NoVersion, Progress: func(p client.Progress) { last = p }}
	const size = 4<<20 + 1

	first, err := c.Push(ctx, source, name, opts)
	must(t, err)
	equal(t, first, client.Pushed{VersionID: first.VersionID, VersionNumber: 1, Created: true, Files: 2, Bytes: size, UploadedChunks: 2, UploadedBytes: size})
	equal(t, last, client.Progress{Step: "uploading", Done: size, Total: size})
	again, err := c.Push(ctx, source, name, opts)
	must(t, err)
	equal(t, again, client.Pushed{VersionID: first.VersionID, VersionNumber: 1, Files: 2, Bytes: size})
	_, err = c.Push(ctx, directory(t, map[string]string{"other": ""}), name, opts)
	wantKinds(t, err, client.ErrConflict)

	second := push(t, c, name, map[string]string{"large": large + "22"})
	equal(t, second.UploadedBytes, 2)
	pulled, err := c.Pull(ctx, copied, name, client.PullOptions{Ref: first.VersionID})
	must(t, err)
	equal(t, pulled, client.Pulled{VersionID: first.VersionID, VersionNumber: 1, Files: 2, Written: 2, DownloadedBytes: size})
	pulled, err = c.Pull(ctx, copied, name, client.PullOptions{})
	must(t, err)
	equal(t, pulled, client.Pulled{VersionID: second.VersionID, VersionNumber: 2, Files: 1, Written: 1, Deleted: 1, DownloadedBytes: 2})
	text, err := os.ReadFile(filepath.Join(copied, "large"))
	must(t, err)
	equal(t, string(text) == large+"22", true)
}

func TestPushNamesAFileThatChangesUnderIt(t *testing.T) {
	t.Parallel()
	for _, now := range []string{"BEFORE", "cut"} {
		dir := directory(t, map[string]string{"a": "before"})
		_, err := connect(t, nodeURL).Push(t.Context(), dir, newName(), client.PushOptions{Progress: func(p client.Progress) {
			if p.Step == "uploading" && p.Done == 0 {
				must(t, os.WriteFile(filepath.Join(dir, "a"), []byte(now), 0o644))
			}
		}})
		wantText(t, err, `"a" changed`)
	}
}

func TestPullRefusesWhatDoesNotMatchItsHash(t *testing.T) {
	t.Parallel()
	c, name := connect(t, nodeURL), newName()
	id := push(t, c, name, map[string]string{"file.txt": "genuine"}).VersionID
	for genuine, want := range map[string]string{"genuine": "do not match its hash", "file.txt": "does not match its id"} {
		forger := proxy(t, func(_ *http.Request, body []byte) []byte {
			return bytes.ReplaceAll(body, []byte(genuine), bytes.ToUpper([]byte(genuine)))
		})
		dir := t.TempDir()
		_, err := connect(t, forger).Pull(t.Context(), dir, name, client.PullOptions{})
		wantText(t, err, want)
		written, err := filepath.Glob(filepath.Join(dir, "[^.]*"))
		must(t, err)
		equal(t, written, nil)
	}

	push(t, c, name, map[string]string{"file.txt": "another"})
	substitute := serve(t, func(w http.ResponseWriter, r *http.Request) {
		r.URL.Path = strings.Replace(r.URL.Path, id, "2", 1)
		resp, err := http.Get(fmt.Sprint(nodeURL, r.URL))
		if err == nil {
			defer resp.Body.Close()
			_, _ = io.Copy(w, resp.Body)
		}
	})
	_, err := connect(t, substitute).Pull(t.Context(), t.TempDir(), name, client.PullOptions{Ref: id})
	wantText(t, err, "does not match its id")
}

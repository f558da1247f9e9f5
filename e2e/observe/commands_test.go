package observe

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/base/version"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestVersionCommand(t *testing.T) {
	var info version.Info
	must(t, json.Unmarshal([]byte(tc.Run(t, "version", "--json").Expect(t, 0, "").Stdout), &info))
	if info.Version == "" || info.Format != dataformat.Max || info.Platform != runtime.GOOS+"/"+runtime.GOARCH {
		t.Errorf("got %+v", info)
	}
	line := tc.Run(t, "version").Expect(t, 0, "rookery "+info.Version+" (").Stdout
	tc.Run(t, "--version").Expect(t, 0, line)
}

func TestHealthCommand(t *testing.T) {
	c := tc.New(t, tc.Options{Size: 2, APIKey: apiKey})
	n := c.Nodes[0]
	n.Run("health").Expect(t, 1, n.URL[len("http://"):])
	var asked atomic.Int64
	readyAtLast := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if asked.Add(1) <= 2 {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		fmt.Fprint(w, "{}")
	}))
	defer readyAtLast.Close()
	tc.Run(t, "health", "--url", readyAtLast.URL).Expect(t, 1, "503")
	tc.Run(t, "health", "--url", readyAtLast.URL, "--retry-for", "1m").Expect(t, 0, "ready")
	n.Start()
	n.AwaitLive()
	n.Run("health").Expect(t, 1, "has not formed or joined a cluster")
	c.StartAll()
	tc.Eventually(t, "health without a key", func() error {
		out := n.Run("health")
		return tc.Want(out.Code == 0 && out.Stdout == "ready\n", out.Stdout+out.Stderr)
	})
}

func TestSecretCommand(t *testing.T) {
	dir := t.TempDir()
	keyFile, secretFile := filepath.Join(dir, "key"), filepath.Join(dir, "secret")
	tc.Run(t, "secret", keyFile).Expect(t, 0, "Wrote "+keyFile)
	key := readFile(t, keyFile)
	tc.Run(t, "secret", keyFile, secretFile).Expect(t, 0, "Kept "+keyFile+"\nWrote "+secretFile)
	if !bytes.Equal(key, readFile(t, keyFile)) || bytes.Equal(key, readFile(t, secretFile)) {
		t.Error("the first secret changed, or the second is the same")
	}
	entries, err := os.ReadDir(dir)
	must(t, err)
	info, err := os.Stat(keyFile)
	must(t, err)
	if len(entries) != 2 || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("want two private files, got %v with mode %s", entries, info.Mode())
	}
	tc.Run(t, "secret", filepath.Join(dir, "missing", "key")).Expect(t, 1, "missing")
	tc.Run(t, "secret").Expect(t, 2, "")

	n := tc.Start(t, tc.Options{Size: 1, Flags: []string{"--api-key-file", keyFile, "--cluster-secret-file", secretFile}}).Nodes[0]
	n.Must(http.StatusUnauthorized, get, "/v1/cluster", "")
	n.Must(http.StatusOK, get, "/v1/cluster", "", "X-Api-Key", string(bytes.TrimSpace(key)))
}

package e2e

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/node/datadir"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

var writeFixture = flag.Bool("write-fixture", false, "write the fixture of the current format, which must not have been released")

func TestWriteFixture(t *testing.T) {
	if !*writeFixture {
		t.Skip("a tool, run with -write-fixture")
	}
	// A wave's deadline is stored with it. This one, 285 years, keeps a running rollout running.
	flags := []string{"--snapshot-threshold", "5", "--trailing-logs", "2", "--erase-delay", "0s", "--rollout-deadline", "2500000h"}
	c := tc.New(t, tc.Options{Size: 1, APIKey: rootKey, Flags: append(flags, fixtureFlags...)})
	n := c.Nodes[0]
	skipACentury(c)
	want := answers{Reads: map[string]json.RawMessage{}, Chunks: []string{"a chunk", "another chunk"}}
	// Half is in a snapshot. Half is only in the log, so its commands are decoded too.
	first := fillFixture(t, n, "snapshot", &want)
	filled := n.Status().CommitIndex
	tc.Eventually(t, "a snapshot of it all", func() error {
		n.Must(http.StatusOK, put, "/v1/contexts/filler", `{"token_budget":1}`)
		return tc.Want(n.Status().SnapshotIndex >= filled, "none yet")
	})
	// Erasing a purge takes a snapshot, which must not come during the second half.
	tc.Eventually(t, "the purge to be erased", func() error {
		var id datadir.Identity
		text, err := os.ReadFile(filepath.Join(n.Dir, datadir.IdentityFile))
		return errors.Join(err, json.Unmarshal(text, &id), tc.Want(id.Erased > 0, "not yet"))
	})
	n.Stop()
	n.Flags = []string{"--snapshot-threshold", "1000", "--erase-delay", "1h"}
	n.Start()
	c.AwaitReady()
	snapshot := n.Status().SnapshotIndex
	for _, path := range append(first, fillFixture(t, n, "log", &want)...) {
		want.Reads[path] = n.Must(http.StatusOK, get, path, "").Body
	}
	export := n.Must(http.StatusOK, get, want.Exported+"/export", "").Body
	must(t, tc.Want(n.Status().SnapshotIndex == snapshot, "the second half is in a snapshot too; run this again on a quieter machine"))
	n.Kill()

	dir, err := filepath.Abs(fixtureDir(dataformat.Max))
	must(t, errors.Join(err, os.MkdirAll(dir, 0o755)))
	zipDir(t, n.Dir, filepath.Join(dir, fixtureDirectory))
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", " ")
	must(t, encoder.Encode(want))
	must(t, os.WriteFile(filepath.Join(dir, fixtureAnswers), text.Bytes(), 0o644))
	must(t, os.WriteFile(filepath.Join(dir, fixtureExport), export, 0o644))

	n.Start()
	c.AwaitReady()
	n.Run("backup", filepath.Join(dir, fixtureBackup), "--api-key", rootKey).Expect(t, 0, "Wrote")

	// One chunk is uploaded again in a later sweep, so that the objects' numbers differ.
	n.Must(http.StatusOK, post, "/v1/cluster/gc", "")
	must(t, n.Upload(want.Chunks[0]).Is(http.StatusOK))
	s3 := tc.StartS3(t)
	restartWith(t, c, append(n.Flags, s3.Flags()...)...)
	awaitNoLocalFiles(t, n)
	n.Stop()
	zipDir(t, n.Dir, filepath.Join(dir, fixtureMoved))
	zipDir(t, s3.Path(""), filepath.Join(dir, fixtureObjects))
}

func zipDir(t *testing.T, dir, file string) {
	for first := range 256 {
		_ = os.Remove(filepath.Join(dir, "chunks", fmt.Sprintf("%02x", first))) // only the empty ones go
	}
	var zipped bytes.Buffer
	archive := zip.NewWriter(&zipped)
	must(t, errors.Join(archive.AddFS(os.DirFS(dir)), archive.Close(), os.WriteFile(file, zipped.Bytes(), 0o644)))
}

// skipACentury starts the node with its state's time far ahead. That time never
// goes back, so the fixture's idempotency records do not expire.
func skipACentury(c *tc.Cluster) {
	n := c.Nodes[0]
	for _, n.Faults = range []*tc.Faults{{ClockOffset: 100 * 365 * 24 * time.Hour}, nil} {
		n.Kill()
		n.Start()
		c.AwaitReady()
		n.Must(http.StatusOK, put, "/v1/contexts/filler", `{"token_budget":1}`)
	}
}

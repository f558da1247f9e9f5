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

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/datadir"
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

	dir, err := filepath.Abs(fixtureDir(fsm.Format))
	must(t, errors.Join(err, os.MkdirAll(dir, 0o755)))
	var zipped, text bytes.Buffer
	archive, encoder := zip.NewWriter(&zipped), json.NewEncoder(&text)
	for first := range 256 {
		_ = os.Remove(filepath.Join(n.Dir, "chunks", fmt.Sprintf("%02x", first))) // only the empty ones go
	}
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", " ")
	must(t, errors.Join(archive.AddFS(os.DirFS(n.Dir)), archive.Close(), encoder.Encode(want)))
	must(t, os.WriteFile(filepath.Join(dir, fixtureDirectory), zipped.Bytes(), 0o644))
	must(t, os.WriteFile(filepath.Join(dir, fixtureAnswers), text.Bytes(), 0o644))
	must(t, os.WriteFile(filepath.Join(dir, fixtureExport), export, 0o644))

	n.Start()
	c.AwaitReady()
	n.Run("backup", filepath.Join(dir, fixtureBackup), "--api-key", rootKey).Expect(t, 0, "Wrote")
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

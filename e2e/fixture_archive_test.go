package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// The archive has a fixture of its own, since in the other the clock never lets a message grow old.
func archiveFixture(format int, name string) string {
	path, _ := filepath.Abs(filepath.Join(fixtureDir(format), "archive", name))
	return path
}

func TestWriteFixtureOfTheArchive(t *testing.T) {
	if !*writeFixture {
		t.Skip("a tool, run with -write-fixture")
	}
	c, s3, reads := startArchived(t, 1)
	n, path := c.Nodes[0], func(name string) string { return archiveFixture(dataformat.Max, name) }
	// One segment is retired.
	restartWith(t, c, "--erase-delay", "1h")
	n.Must(http.StatusOK, http.MethodDelete, outlined+"/messages/12", "")
	awaitMetric(t, "rookery_archive_messages", archivedMessages-12, n)
	for read := range reads {
		reads[read] = string(n.Must(http.StatusOK, get, read, "").Body)
	}
	text, err := json.MarshalIndent(reads, "", " ")
	must(t, errors.Join(err, os.MkdirAll(path(""), 0o755), os.WriteFile(path(fixtureAnswers), text, 0o644)))
	n.Run("backup", path(fixtureBackup)).Expect(t, 0, "Wrote")
	n.Kill()
	zipDir(t, n.Dir, path(fixtureDirectory))
	zipDir(t, s3.Path(""), path(fixtureObjects))
}

func TestEveryFormatsArchiveOpensWhole(t *testing.T) {
	t.Parallel()
	for format := 2; format <= dataformat.Max; format++ {
		var reads map[string]string
		text, err := os.ReadFile(archiveFixture(format, fixtureAnswers))
		must(t, errors.Join(err, json.Unmarshal(text, &reads)))
		s3 := tc.StartS3(t)
		c := tc.New(t, tc.Options{Size: 1, S3: s3})
		unzip(t, archiveFixture(format, fixtureDirectory), c.Nodes[0].Dir)
		unzip(t, archiveFixture(format, fixtureObjects), s3.Path(""))
		c.StartAll()
		c.AwaitReady()
		for _, n := range []*tc.Node{c.Nodes[0], restoreArchived(t, archiveFixture(format, fixtureBackup), nil).Nodes[0]} {
			for path, want := range reads {
				lines := bytes.Split(n.Must(http.StatusOK, get, path, "").Body, []byte("\n"))
				if !slices.EqualFunc(lines, strings.Split(want, "\n"), func(now []byte, old string) bool { return extends(now, []byte(old)) }) {
					t.Errorf("%s of format %d:\n got %s\nwant %s", path, format, lines, want)
				}
			}
		}
	}
}

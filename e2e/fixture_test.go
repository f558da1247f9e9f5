package e2e

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/rawjson"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// A fixture is a data directory and a backup that one format wrote, and what
// its release answered about them. Once released, a fixture never changes.
const (
	fixtureDirectory = "data.zip"
	fixtureBackup    = "rookery.backup"
	fixtureAnswers   = "answers.json"
)

var fixtureFlags = []string{"--public-url", "http://rookery.example"}

type answers struct {
	// Reads maps a path to its response. Chunks holds their content.
	Reads  map[string]json.RawMessage `json:"reads"`
	Chunks []string                   `json:"chunks"`
}

func fixtureDir(format int) string { return filepath.Join("testdata", fmt.Sprint("format-", format)) }

func TestEveryFormatOpensWhole(t *testing.T) {
	t.Parallel()
	for format := 1; format <= fsm.Format; format++ {
		dir := fixtureDir(format)
		var want answers
		text, err := os.ReadFile(filepath.Join(dir, fixtureAnswers))
		must(t, err)
		must(t, json.Unmarshal(text, &want))

		t.Run(fmt.Sprint(format, "/data directory"), func(t *testing.T) {
			c := tc.New(t, tc.Options{Size: 1, APIKey: rootKey, Flags: fixtureFlags})
			archive, err := zip.OpenReader(filepath.Join(dir, fixtureDirectory))
			must(t, err)
			defer archive.Close()
			must(t, os.CopyFS(c.Nodes[0].Dir, archive))
			wantAnswers(t, c, want)
		})
		t.Run(fmt.Sprint(format, "/backup"), func(t *testing.T) {
			c := tc.New(t, tc.Options{Size: 1, APIKey: rootKey, Flags: fixtureFlags})
			file, err := filepath.Abs(filepath.Join(dir, fixtureBackup))
			must(t, err)
			tc.Run(t, "restore", file, "--data-dir", c.Nodes[0].Dir).Expect(t, 0, "Restored")
			wantAnswers(t, c, want)
		})
	}
}

// wantAnswers also asks a node that has joined since, and then writes.
func wantAnswers(t *testing.T, c *tc.Cluster, want answers) {
	c.StartAll()
	c.AwaitReady()
	c.Add().Flags = []string{"--bootstrap-expect", "0"}
	c.StartAll()
	c.AwaitReady()
	for _, n := range c.Nodes {
		for path, body := range want.Reads {
			var old bytes.Buffer
			must(t, json.Compact(&old, body))
			if now := bytes.TrimSpace(n.Must(http.StatusOK, get, path, "").Body); !extends(now, old.Bytes()) {
				t.Errorf("GET %s on %s:\n got %s\nwant %s", path, n.ID, now, &old)
			}
		}
		for _, content := range want.Chunks {
			if r := n.Download(tc.Hash(content)); string(r.Body) != content {
				t.Errorf("chunk on %s: %s", n.ID, r)
			}
		}
	}
	c.Nodes[0].MustAppend(3)
	c.Check()
}

// extends reports whether now is old, but for members added to its objects.
func extends(now, old rawjson.Value) bool {
	switch {
	case old.IsObject() && now.IsObject():
		for name, value := range old.Members() {
			if !extends(now.Get(name.Text()), value) {
				return false
			}
		}
		return true
	case old.IsArray() && now.IsArray():
		return slices.EqualFunc(elements(now), elements(old), extends)
	}
	return bytes.Equal(now, old)
}

func elements(array rawjson.Value) (list []rawjson.Value) {
	for _, element := range array.Elements() {
		list = append(list, element)
	}
	return list
}

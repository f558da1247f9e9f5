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

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/request/rawjson"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// A fixture is a data directory, a backup and an export that one format wrote, and
// what its release answered about them. Once released, a fixture never changes.
const (
	fixtureDirectory = "data.zip"
	fixtureBackup    = "rookery.backup"
	fixtureAnswers   = "answers.json"
	fixtureExport    = "export.ndjson"
	// The same data after a move into a bucket, and the objects under its prefix.
	fixtureMoved   = "moved.zip"
	fixtureObjects = "objects.zip"
)

var fixtureFlags = []string{"--public-url", "http://rookery.example"}

type answers struct {
	// Reads maps a path to its response. Chunks holds their content.
	Reads  map[string]json.RawMessage `json:"reads"`
	Chunks []string                   `json:"chunks"`
	// Purged lists paths that answer 404.
	Purged []string `json:"purged"`
	// Exported is the path of the context in fixtureExport.
	Exported string   `json:"exported"`
	Repeats  []repeat `json:"repeats"`
}

// repeat is a POST that was sent with an idempotency key.
type repeat struct {
	Path     string          `json:"path"`
	Body     string          `json:"body"`
	Key      string          `json:"key"`
	Response json.RawMessage `json:"response"`
}

func fixtureDir(format int) string { return filepath.Join("testdata", fmt.Sprint("format-", format)) }

func TestEveryFormatOpensWhole(t *testing.T) {
	t.Parallel()
	for format := 1; format <= dataformat.Max; format++ {
		dir := fixtureDir(format)
		var want answers
		text, err := os.ReadFile(filepath.Join(dir, fixtureAnswers))
		must(t, err)
		must(t, json.Unmarshal(text, &want))

		t.Run(fmt.Sprint(format, "/data directory"), func(t *testing.T) {
			c := tc.New(t, tc.Options{Size: 1, APIKey: rootKey, Flags: fixtureFlags})
			unzip(t, filepath.Join(dir, fixtureDirectory), c.Nodes[0].Dir)
			wantAnswers(t, c, want)
		})
		t.Run(fmt.Sprint(format, "/bucket"), func(t *testing.T) {
			s3 := tc.StartS3(t)
			c := tc.New(t, tc.Options{Size: 1, APIKey: rootKey, Flags: fixtureFlags, S3: s3})
			unzip(t, filepath.Join(dir, fixtureMoved), c.Nodes[0].Dir)
			unzip(t, filepath.Join(dir, fixtureObjects), s3.Path(""))
			wantAnswers(t, c, want)
			c.Nodes[0].MustUpload(10) // the prefix is still its own
		})
		t.Run(fmt.Sprint(format, "/backup"), func(t *testing.T) {
			c := tc.New(t, tc.Options{Size: 1, APIKey: rootKey, Flags: fixtureFlags})
			file, err := filepath.Abs(filepath.Join(dir, fixtureBackup))
			must(t, err)
			tc.Run(t, "restore", file, "--data-dir", c.Nodes[0].Dir).Expect(t, 0, "Restored")
			wantAnswers(t, c, want)
		})
		t.Run(fmt.Sprint(format, "/export"), func(t *testing.T) {
			n := tc.Start(t, tc.Options{Size: 1}).Nodes[0]
			export, err := os.ReadFile(filepath.Join(dir, fixtureExport))
			must(t, err)
			n.Must(http.StatusCreated, post, want.Exported+"/import", string(export))
			for _, path := range []string{want.Exported + "/tail", want.Exported + "/context"} {
				wantBody(t, path, n.Must(http.StatusOK, get, path, ""), want.Reads[path])
			}
		})
	}
}

func unzip(t *testing.T, file, dir string) {
	archive, err := zip.OpenReader(file)
	must(t, err)
	defer archive.Close()
	must(t, os.CopyFS(dir, archive))
}

func wantBody(t *testing.T, what string, r tc.Reply, body json.RawMessage) {
	t.Helper()
	var old bytes.Buffer
	must(t, json.Compact(&old, body))
	if now := bytes.TrimSpace(r.Body); !extends(now, old.Bytes()) {
		t.Errorf("%s:\n got %s\nwant %s", what, now, &old)
	}
}

// wantAnswers also asks a node that has joined since, and then upgrades, asks again and writes.
func wantAnswers(t *testing.T, c *tc.Cluster, want answers) {
	c.StartAll()
	c.AwaitReady()
	c.Add().Flags = []string{"--bootstrap-expect", "0"}
	c.StartAll()
	c.AwaitReady()
	for _, n := range c.Nodes {
		wantStored(t, n, want)
	}
	c.Nodes[0].Must(http.StatusOK, post, "/v1/cluster/upgrade", "")
	wantStored(t, c.Nodes[0], want)
	c.Nodes[0].MustAppend(3)
	c.Check()
}

func wantStored(t *testing.T, n *tc.Node, want answers) {
	for path, body := range want.Reads {
		wantBody(t, "GET "+path+" on "+n.ID, n.Must(http.StatusOK, get, path, ""), body)
	}
	for _, again := range want.Repeats {
		r := n.Do(post, again.Path, again.Body, "Idempotency-Key", again.Key)
		must(t, tc.Want(r.Header.Get("Idempotent-Replayed") == "true", "POST "+again.Path+" was not replayed: "+r.String()))
		wantBody(t, "POST "+again.Path+" on "+n.ID, r, again.Response)
	}
	for _, path := range want.Purged {
		n.Must(http.StatusNotFound, get, path, "")
	}
	for _, content := range want.Chunks {
		if r := n.Download(tc.Hash(content)); string(r.Body) != content {
			t.Errorf("chunk on %s: %s", n.ID, r)
		}
	}
}

// extends reports whether now is old, but for members added to its objects.
func extends(now, old rawjson.Value) bool {
	switch {
	case old.IsObject() && now.IsObject():
		for name, value := range old.Fields() {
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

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
	"strings"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/admin"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

var writeFixture = flag.Bool("write-fixture", false, "write the fixture of the current format, which must not have been released")

func TestWriteFixture(t *testing.T) {
	if !*writeFixture {
		t.Skip("a tool, run with -write-fixture")
	}
	// A wave's deadline is stored with it. This one, 285 years, keeps a running rollout running.
	flags := []string{"--snapshot-threshold", "5", "--trailing-logs", "2", "--rollout-deadline", "2500000h"}
	c := tc.Start(t, tc.Options{Size: 1, APIKey: rootKey, Flags: append(flags, fixtureFlags...)})
	n := c.Nodes[0]
	// Half is in a snapshot. Half is only in the log, so its commands are decoded too.
	first := fillFixture(t, n, "snapshot")
	filled := n.Status().CommitIndex
	tc.Eventually(t, "a snapshot of it all", func() error {
		n.Must(http.StatusOK, put, "/v1/contexts/filler", `{"token_budget":1}`)
		return tc.Want(n.Status().SnapshotIndex >= filled, "none yet")
	})
	n.Stop()
	n.Flags = []string{"--snapshot-threshold", "1000"}
	n.Start()
	c.AwaitReady()
	want := answers{Reads: map[string]json.RawMessage{}, Chunks: []string{"a chunk", "another chunk"}}
	for _, path := range append(first, fillFixture(t, n, "log")...) {
		want.Reads[path] = n.Must(http.StatusOK, get, path, "").Body
	}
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

	n.Start()
	c.AwaitReady()
	n.Run("backup", filepath.Join(dir, fixtureBackup), "--api-key", rootKey).Expect(t, 0, "Wrote")
}

// fillFixture uses every command, and returns the reads that show their effects.
func fillFixture(t *testing.T, n *tc.Node, name string) []string {
	send := func(method, path, body string, header ...string) {
		if r := n.Do(method, path, body, header...); r.Status < 200 || r.Status > 299 {
			t.Fatalf("%s %s: %s", method, path, r)
		}
	}
	chat, gone := "/v1/contexts/"+name+"%2F%E4%BC%9A", "/v1/contexts/gone-"+name
	send(put, chat, `{"token_budget":500,"trigger_ratio":0.5,"policy":{"strategy":"skip_parts","config":{"limit":4,"apply":"always"}},"metadata":{"n":1.10}}`)
	send(http.MethodPatch, chat+"/metadata", `{"metadata":{"tier":"<gold>"}}`)
	for i, message := range []string{
		`"role":"user","parts":[{"type":"text","text":"h\u00e9llo"}],"id":9007199254740995`,
		`"role":"user","parts":[{"type":"text","text":"look it up"}]`,
		`"role":"assistant","parts":[{"type":"tool_use","id":"t1","input":{}}]`,
		`"role":"user","parts":[{"type":"tool_result","tool_use_id":"t1"}]`,
		`"role":"user","parts":[{"type":"text","text":"thanks"}],"token_count":7`,
	} {
		send(post, chat+"/messages", `{"message":{`+message+`}}`)
		if i == 0 {
			send(post, chat+"/compact", `{"replacement":[{"role":"system","parts":[{"type":"text","text":"summary"}]}],"if_version":1}`)
		}
	}
	send(put, gone, `{"token_budget":1}`)
	send(http.MethodDelete, gone, "")

	const a, b = "a chunk", "another chunk"
	must(t, errors.Join(n.Upload(a).Is(http.StatusOK), n.Upload(b).Is(http.StatusOK)))
	roost, deleted := "/api/roosts/"+name, "/api/roosts/deleted-"+name
	send(post, "/api/roosts", `{"siteId":"site","name":"Deleted","roostId":"deleted-`+name+`"}`)
	send(post, roost+"/versions", tc.PublishBody("one", `,"description":"first"`, a), "Idempotency-Key", name)
	send(post, roost+"/versions", tc.PublishBody("two", "", b, a))
	send(http.MethodPatch, roost, `{"siteId":"site","targets":["m1","m2"],"extractPath":"/srv"}`)
	send(http.MethodPatch, roost+"/versions/2", `{"siteId":"site","description":"second"}`)
	send(post, roost+"/rollback", `{"siteId":"site"}`)
	send(post, "/api/chunks/"+tc.Hash(a)+"/mount", fmt.Sprintf(`{"siteId":"site","from":%q,"to":"deleted-%[1]s"}`, name))
	send(http.MethodDelete, deleted+inSite, "")

	fleet := "/api/roosts/fleet-" + name
	deploy := func(label, extra string) string {
		send(post, fleet+"/versions", tc.PublishBody(label, `,"targets":["m1","m2","m3"]`, a))
		send(post, fleet+"/deploy", `{"siteId":"site"`+extra+`}`)
		return fleet + "/deployments/" + n.Must(http.StatusOK, get, fleet+inSite, "").CurrentVersionID
	}
	complete := deploy("complete", "")
	for _, machine := range []string{"m1", "m2", "m3"} {
		send(post, complete+"/report", `{"siteId":"site","machineId":"`+machine+`","status":"succeeded"}`)
	}
	aborted := deploy("aborted", "")
	send(post, aborted+"/abort", `{"siteId":"site"}`)
	running := deploy("running", "")
	send(post, running+"/report", `{"siteId":"site","machineId":"m1","status":"in_progress"}`)
	scheduled := deploy("scheduled", `,"scheduleAt":"9000-01-01T00:00:00Z"`)

	// This message is large enough to travel in fragments.
	large := "/v1/contexts/large-" + name
	send(put, large, `{"token_budget":1}`)
	send(post, large+"/messages", tc.MessageBody("large", strings.Repeat("a", 1<<20), ""))

	var key admin.NewKey
	must(t, json.Unmarshal(n.Must(http.StatusCreated, post, "/api/keys", `{"name":"`+name+`","scopes":[{"resource":"site","id":"site","permissions":["read"]}]}`).Body, &key))
	send(post, "/api/keys/"+key.ID+"/rotate", "")
	send(http.MethodDelete, "/api/keys/"+key.ID, "")

	return []string{
		large, "/api/keys?includeRevoked=true",
		fleet + "/deployments" + inSite, complete + inSite, aborted + inSite, running + inSite, scheduled + inSite,
		"/api/sites/site/machines/m1/assignments", "/api/sites/site/machines/m2/assignments",
		chat, chat + "/tail", chat + "/context", gone,
		"/api/roosts" + inSite + "&includeDeleted=true", roost + inSite, deleted + inSite,
		roost + "/versions" + inSite + "&page_size=1", roost + "/versions/1" + inSite, roost + "/versions/2/body" + inSite,
		roost + "/versions/2/files" + inSite, roost + "/versions/2/diff" + inSite + "&against=1",
		"/api/chunks/" + tc.Hash(a) + "/referrers" + inSite,
	}
}

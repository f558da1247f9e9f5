package e2e

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/client"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func (u user) context(line string, more ...string) tc.Output {
	u.tb.Helper()
	return u.run(append(strings.Fields("context "+line), more...)...)
}

const toolBatch = `{"messages":[{"role":"assistant","parts":[{"type":"tool_call","id":"t","n":1.10}]},{"role":"tool","parts":[{"type":"tool_result","id":"t"}]}]}`

func TestContextsAreListedForkedAndPurged(t *testing.T) {
	t.Parallel()
	u := newUser(t, tc.Start(t, tc.Options{Size: 1}))
	u.context("list --json").Expect(t, 0, `"contexts": []`)
	u.context("create a1 --ttl 24h").Expect(t, 0, "purged 24h0m0s after")
	u.context("append a1 --file", fileOf(t, toolBatch)).Expect(t, 0, "Appended #1 to #2")
	u.context("fork a1 a2 --at-seq 1 --idempotency-key k").Expect(t, 0, "Forked a2: 1 message,")
	u.context("fork a1 a2 --at-seq 1 --idempotency-key k --json").Expect(t, 0, `"last_seq": 1`)
	u.context("fork a1", "b\u202e").Expect(t, 0, `Forked b\u202e: 2 messages`)
	u.context("list").Expect(t, 0, `b\u202e  active`)
	for line, want := range map[string]int{"list a --json": 2, "list --limit 1 --json": 1} {
		list := decode[struct{ Contexts []client.Context }](t, u.context(line), 0).Contexts
		if len(list) != want || list[0].ID != "a1" || list[want-1].TTLSeconds != 86400 {
			t.Errorf("%s gives %+v", line, list)
		}
	}
	if out := u.context("tail a1 --before-seq 2").Expect(t, 0, "#1 "); strings.Contains(out.Stdout, "#2") {
		t.Errorf("the tail before #2 is %s", out.Stdout)
	}
	u.context("delete a1 --purge --json").Expect(t, 0, `"status": "purged"`)

	for code, lines := range map[int][]string{
		1: {"tail a1 --follow", "delete a1 --purge", "fork a1 c", "fork a2 c --at-seq 9", "export a1", "import c absent", "import c -"},
		2: {"create c --ttl 1500ms", "create c --ttl -1s", "fork a2 c --at-seq -1", "tail a2 --before-seq 0", "tail a2 -f --offset 1", "export a2 ."},
		3: {"fork a2 a2"},
		4: {"list", "fork a b", "export a", "import a -", "tail a -f", "delete a --purge"},
	} {
		as := u
		if code == 4 {
			as.urls = "http://" + freeAddr()
		}
		for _, line := range lines {
			if out := as.context(line + " --retry-for 0"); out.Code != code || out.Stdout != "" || !strings.HasPrefix(out.Stderr, "rookery: ") {
				t.Errorf("%s: want exit code %d, got %+v", line, code, out)
			}
		}
	}
}

func TestAContextMovesToAnotherCluster(t *testing.T) {
	t.Parallel()
	from, to := tc.Start(t, tc.Options{Size: 1}), tc.Start(t, tc.Options{Size: 1})
	here, there := newUser(t, from), newUser(t, to)
	here.context(`create c --budget 900 --strategy last_n --limit 3 --apply always --ttl 1h --metadata {"n":1.10}`).Expect(t, 0, "")
	here.context("append c", "caf\u00e9 \u202e\x1b").Expect(t, 0, "")
	here.context("compact c summary").Expect(t, 0, "")
	for range 2 {
		here.context("append c --file", fileOf(t, toolBatch)).Expect(t, 0, "")
	}
	file := filepath.Join(t.TempDir(), "c.ndjson")
	exported := decode[client.Context](t, here.context("export c --json", file), 0)
	imported := decode[client.Context](t, there.context("import c --json", file), 0)
	imported.UpdatedAt = exported.UpdatedAt
	if !reflect.DeepEqual(imported, exported) || imported.Version != 6 {
		t.Fatalf("exported %+v, imported %+v", exported, imported)
	}
	for _, path := range []string{"/v1/contexts/c/messages", "/v1/contexts/c/context"} {
		want, got := from.Nodes[0].Must(http.StatusOK, get, path, ""), to.Nodes[0].Must(http.StatusOK, get, path, "")
		if !bytes.Equal(got.Body, want.Body) {
			t.Errorf("%s:\n got %s\nwant %s", path, got, want)
		}
	}
	there.context("import c", file).Expect(t, 3, "exists already")

	whole := here.context("export c").Expect(t, 0, "caf\u00e9 \u202e").Stdout
	cut := whole[:strings.LastIndex(whole, `{"type":"message"`)]
	there.context("import d", fileOf(t, cut)).Expect(t, 1, "incomplete")
	there.context("import d", fileOf(t, strings.Replace(whole, "\u00e9", "\xe9", 1))).Expect(t, 1, "save the file as UTF-8")
	there.context("import d", fileOf(t, "["+whole+"]")).Expect(t, 1, "an array; give its objects")
	there.context("import d", fileOf(t, whole+whole)).Expect(t, 1, "a file holds one context")
	there.context("import d", fileOf(t, strings.Replace(whole, `"message"`, `"Message"`, 1))).Expect(t, 1, `not "Message"`)
	resaved := regexp.MustCompile(`T([\d:.]+)Z"`).ReplaceAllString("\ufeff"+strings.ReplaceAll(whole, "\n", "\r\n"), ` $1+0000"`)
	there.context("import d", fileOf(t, resaved)).Expect(t, 0, "Imported d: 5 messages")
	_, records, _ := strings.Cut(whole, "\n")
	there.context("export d").Expect(t, 0, records)

	cutting := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(cut)) }))
	defer cutting.Close()
	user{tb: t, urls: cutting.URL}.context("export c", file).Expect(t, 4, "broke off")
	kept, err := os.ReadFile(file)
	must(t, err)
	if left, _ := filepath.Glob(file + "*"); string(kept) != whole || len(left) != 1 {
		t.Fatalf("a failed export left %q, with:\n%s", left, kept)
	}
}

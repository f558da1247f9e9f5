package e2e

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/client"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestEveryCommandPrintsJSONAndTellsFailuresApart(t *testing.T) {
	t.Parallel()
	u := newUser(t, tc.Start(t, tc.Options{Size: 1}))
	one, two := writeTree(t, map[string]string{"a": "1"}), writeTree(t, map[string]string{"b": "2"})
	paths := strings.NewReplacer("ONE", one, "TWO", two, "OUT", t.TempDir(), "APP", app)
	words := func(line string) (args []string) {
		for word := range strings.FieldsSeq(line) {
			args = append(args, paths.Replace(word))
		}
		return args
	}
	down := user{tb: t, urls: "http://" + freeAddr()}

	for _, step := range [][2]string{
		{"push ONE APP --expect none -m first", `"created": true`},
		{"push TWO APP --expect 1", `"versionNumber": 2`},
		{"pull APP@1 OUT", `"written": 1`},
		{"versions APP", `"description": "first"`},
		{"diff APP", `"path": "b"`},
		{"deploy APP --machines m1 --dry-run", `"stage": "canary"`},
		{"rollback APP --expect 2 --deploy --machines m1", `"rolloutId"`},
		{"quota site 1GiB", `"limitBytes": 1073741824`},
		{"gc --dry-run --grace 1500ms", `"grace_seconds": 2`},
		{"cluster verify --chunks", `"checked": 2`},
		{"context create c --budget 500", `"token_budget": 500`},
		{"context append c hello", `"seq": 1`},
		{"context compact c summary --if-version 1", `"version": 2`},
		{"context tail c", `"text": "hello"`},
		{"context window c", `"text": "summary"`},
		{"context delete c", `"status": "tombstoned"`},
	} {
		decode[struct{}](t, u.run(words(step[0]+" --json")...).Expect(t, 0, step[1]), 0)
		down.run(words(step[0]+" --retry-for 0")...).Expect(t, 4, "unavailable")
	}

	for code, lines := range map[int][]string{
		1: {"pull APP@9 OUT", "push ONE/absent APP", "versions site/absent", "context tail absent", "context append c --file absent", "rollback APP --deploy"},
		2: {
			"push ONE", "push ONE app", "push ONE APP@1", "push ONE APP --exclude [", "push ONE APP --expect x!", "pull APP@03 OUT", "deploy APP --at tomorrow",
			"rollback APP --wait", "context append c", "context append c --file absent --role tool",
			"push ONE APP --keep 0", "gc --grace -1s", "gc now", "quota", "quota site 1.5GB", "quota site/app",
			"context nonsense", "context create c --limit 5", "agent --site s", "agent --site s --machine m --root OUT --check-timeout 0",
		},
		3: {"push TWO APP --expect 2", "push TWO APP --expect none", "push TWO APP --expect 9", "rollback APP --expect 2", "context append c late"},
	} {
		for _, line := range lines {
			if out := u.run(words(line)...); out.Code != code || out.Stdout != "" || !strings.HasPrefix(out.Stderr, "rookery: ") {
				t.Errorf("%s: want exit code %d, got %+v", line, code, out)
			}
		}
	}
	u.run("versions", app).Expect(t, 0, "1 (current)")
}

func TestAPrintedWindowCanBeCompactedBack(t *testing.T) {
	t.Parallel()
	u := newUser(t, tc.Start(t, tc.Options{Size: 1}))
	file := func(text string) string { return filepath.Join(writeTree(t, map[string]string{"f": text}), "f") }
	message := file("\ufeff" + `{"if_version":0,"message":{"role":"user","parts":[{"type":"n","n":1.10}],"id":"m1"}}`)
	u.run("context", "create", "c").Expect(t, 0, "version 0")
	u.run("context", "append", "c", "--file", file("{\"role\":\"caf\xe9\"}")).Expect(t, 1, "(0xe9); save the file as UTF-8")
	u.run("context", "append", "c", "--file", message).Expect(t, 0, "Appended #1")
	u.run("context", "append", "c", "--file", message).Expect(t, 3, "version")
	u.run("context", "compact", "c", "--file", file(u.run("context", "window", "c", "--json").Stdout)).Expect(t, 0, "version 2")
	window := decode[client.Window](t, u.run("context", "window", "c", "--json").Expect(t, 0, `"n": 1.10`), 0)
	if len(window.Messages) != 1 || window.Messages[0].Seq != 0 || string(window.Messages[0].Extra) != `{"id":"m1"}` {
		t.Fatalf("the window is %+v", window)
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	t.Parallel()
	listed, seen := regexp.MustCompile(`(?m)^  ([a-z-]+)  *[A-Z]`), 0
	for queue := []string{""}; len(queue) > 0; queue, seen = queue[1:], seen+1 {
		help := tc.Run(t, strings.Fields(queue[0]+" --help")...).Expect(t, 0, "Examples:\n  rookery"+queue[0]).Stdout
		_, commands, _ := strings.Cut(help, "Available Commands:")
		for _, match := range listed.FindAllStringSubmatch(commands, -1) {
			if match[1] != "help" && match[1] != "completion" {
				queue = append(queue, queue[0]+" "+match[1])
			}
		}
	}
	if seen < 25 {
		t.Fatalf("found only %d commands", seen)
	}
}

func TestUsersTextCannotActOnTheTerminal(t *testing.T) {
	t.Parallel()
	const acting = "\x1b\a\u009b\u202e"
	const text = "mark" + acting
	u := newUser(t, tc.Start(t, tc.Options{Size: 1}))
	u.push(noiseTree(t, 1))
	u.run("context", "create", "c").Expect(t, 0, "")
	u.run("context", "append", "c", text, "--role", text).Expect(t, 0, "")
	for _, args := range [][]string{
		{"push", writeTree(t, map[string]string{text: ""}), app, "-m", text},
		{"versions", app},
		{"diff", app},
		{"deploy", app, "--dry-run", "--machines", text},
		{"context", "tail", "c"},
		{"context", "window", "c"},
		{"context", "append", "c", "--file", text},
	} {
		for _, format := range []string{"--json=false", "--json"} {
			out := u.run(append(args, format)...)
			if all := out.Stdout + out.Stderr; !strings.Contains(all, `mark\`) || strings.ContainsAny(all, acting) {
				t.Errorf("%q %s printed %q", args, format, all)
			}
		}
	}
}

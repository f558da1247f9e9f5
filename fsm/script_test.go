package fsm_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/base/dataformat"
)

var update = flag.Bool("update", false, "rewrite the expected output in testdata/*.txt")

// TestScripts runs testdata/*.txt, whose notation is in testdata/README.md.
func TestScripts(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no scripts: %v", err)
	}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".txt")
		first := 1
		_, _ = fmt.Sscanf(name, "format%d_", &first) // most run in every format
		for format := first; format <= dataformat.Max; format++ {
			t.Run(fmt.Sprint(name, "/format=", format), func(t *testing.T) { runScript(t, path, format) })
		}
	}
}

func runScript(t *testing.T, path string, format int) {
	text, err := os.ReadFile(path)
	check(t, err)
	d := newDriverAt(t, format)
	lines := strings.Split(string(text), "\n")
	var rewritten []string
	for at := 0; at < len(lines); {
		line, number := lines[at], at+1
		rewritten = append(rewritten, line)
		at++
		command, ok := strings.CutPrefix(line, "> ")
		if !ok {
			if isOutput(line) {
				t.Errorf("%s:%d: output without a command", path, number)
			}
			continue
		}
		for at < len(lines) && isOutput(lines[at]) {
			at++
		}
		got, want := d.run(command), strings.Join(lines[number:at], "\n")
		if got != want && !*update {
			t.Errorf("%s:%d: %s\ngot:\n%s\nwant:\n%s", path, number, command, got, want)
		}
		d.checkStorage()
		if got != "" {
			rewritten = append(rewritten, got)
		}
	}
	if *update {
		check(t, os.WriteFile(path, []byte(strings.Join(rewritten, "\n")), 0o600))
	}
}

func isOutput(line string) bool { return line != "" && line[0] != '#' && line[0] != '>' }

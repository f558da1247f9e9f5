package testcluster

import (
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// releasedFile names the latest release's commit, from which a cluster must roll to this code.
//
//go:embed released.txt
var releasedFile string

var releasedCommit = strings.TrimSpace(releasedFile)

// buildReleased returns the directory of that commit's programs.
var buildReleased = sync.OnceValues(func() (string, error) {
	const script = `git -C "$(git rev-parse --show-toplevel)" archive -o "$1/source.tar" "$0" && cd "$1" && tar -xf source.tar &&
		CGO_ENABLED=0 go build -trimpath -buildvcs=false -o bin/ ./cmd/rookery ./examples/conversation`
	dir, err := os.MkdirTemp(filepath.Dir(Program), "released")
	if err != nil {
		return "", err
	}
	if output, err := exec.Command("sh", "-c", script, releasedCommit, dir).CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, output)
	}
	return filepath.Join(dir, "bin"), nil
})

// Released returns the path of a program of the latest release: "rookery", or
// "conversation", which uses its Go client. Outside CI it skips the test in a
// checkout without that commit.
func Released(tb testing.TB, program string) string {
	tb.Helper()
	if exec.Command("git", "cat-file", "-e", releasedCommit).Run() != nil && os.Getenv("CI") == "" {
		tb.Skip("needs a git checkout with commit " + releasedCommit)
	}
	dir, err := buildReleased()
	must(tb, err)
	return filepath.Join(dir, program)
}

// RunReleased runs a program of the latest release to its end.
func RunReleased(tb testing.TB, program string, args ...string) Output {
	tb.Helper()
	return runOn(tb, nil, append([]string{Released(tb, program)}, args...))
}

// UseReleased makes the node run the latest release from its next start, or this code again.
func (n *Node) UseReleased(released bool) {
	n.c.tb.Helper()
	n.launcher = nil
	if released {
		n.launcher = []string{Released(n.c.tb, "rookery")}
	}
}

package testcluster

import (
	"context"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// Output is what a command did.
type Output struct {
	Code           int
	Stdout, Stderr string
}

// Run runs a rookery command to its end.
func Run(tb testing.TB, args ...string) Output {
	tb.Helper()
	return runOn(tb, nil, append([]string{Program}, args...))
}

// Run runs a rookery command on the node's host, with the node as its --url.
func (n *Node) Run(args ...string) Output {
	n.c.tb.Helper()
	return runOn(n.c.tb, n.host, slices.Concat([]string{Program}, args, []string{"--url", n.URL}))
}

func runOn(tb testing.TB, host *namespace, argv []string) Output {
	tb.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), defaultTimeout)
	defer cancel()
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Stdout, cmd.Stderr, cmd.Dir = &stdout, &stderr, tb.TempDir()
	cmd.Env = append(cmd.Environ(), "GORACE=atexit_sleep_ms=0")
	must(tb, host.do(cmd.Start))
	_ = cmd.Wait() // the exit code is returned
	return Output{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// Expect fails the test unless the command exited with a code and printed some text.
func (o Output) Expect(tb testing.TB, code int, text string) Output {
	tb.Helper()
	if o.Code != code || !strings.Contains(o.Stdout+o.Stderr, text) {
		tb.Fatalf("want exit code %d and %q, got %d:\n%s%s", code, text, o.Code, o.Stdout, o.Stderr)
	}
	return o
}

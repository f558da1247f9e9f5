package testcluster

import (
	"os"
	"os/exec"
	"testing"
)

// Need returns the path of the first of a program's names that is installed.
// Without one it skips the test, except in CI.
func Need(tb testing.TB, names ...string) string {
	tb.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") != "" {
		tb.Fatalf("%s is not installed", names[0])
	}
	tb.Skipf("%s is not installed", names[0])
	return ""
}

// needRoot skips a test that this user or machine cannot run, except in CI.
func needRoot(tb testing.TB, why string, problem error, tools ...string) {
	tb.Helper()
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil {
			problem = err
		}
	}
	switch {
	case os.Geteuid() != 0:
		tb.Skipf("needs root on Linux, to %s", why)
	case problem != nil && os.Getenv("CI") != "":
		tb.Fatalf("cannot %s: %v", why, problem)
	case problem != nil:
		tb.Skipf("cannot %s: %v", why, problem)
	}
}

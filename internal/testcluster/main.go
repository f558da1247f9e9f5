// Package testcluster runs clusters of real rookery processes for tests, and
// does to them what machines, disks and networks do. All traffic stays on
// loopback, or inside network namespaces that have no way out.
package testcluster

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
)

const module = "github.com/rookery-store/rookery"

// Program is the rookery binary under test.
var Program string

// Main is the TestMain of a package that uses this one. It builds the binary,
// with the race detector if the tests have it.
func Main(m *testing.M) {
	runAsFaultyNode()
	dropSettings()
	dir, err := os.MkdirTemp("", "rookery-test-")
	if err == nil {
		Program = filepath.Join(dir, "rookery")
		if runtime.GOOS == "windows" {
			Program += ".exe"
		}
		err = build()
	}
	code := 1
	if err != nil {
		fmt.Fprintln(os.Stderr, "build rookery:", err)
	} else {
		code = m.Run()
	}
	os.RemoveAll(dir)
	os.Exit(code)
}

// dropSettings keeps a developer's own ROOKERY_ variables from the processes that
// tests start. They could name a real cluster, data directory or bucket.
func dropSettings() {
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "ROOKERY_") {
			os.Unsetenv(name)
		}
	}
}

func build() error {
	info, _ := debug.ReadBuildInfo()
	race := info != nil && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	return goBuild(nil, fmt.Sprint("-race=", race), "-o", Program)
}

// goBuild builds the binary in its own module, whichever one the tests are in.
func goBuild(env []string, flags ...string) error {
	dir, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", module).Output()
	if err != nil {
		return err
	}
	cmd := exec.Command("go", slices.Concat([]string{"build"}, flags, []string{"./cmd/rookery"})...)
	cmd.Dir = strings.TrimSpace(string(dir))
	cmd.Env = append(cmd.Environ(), env...)
	cmd.Stderr = os.Stderr
	return cmd.Run()
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// plainProgram is the binary as users get it. The race detector's would not fit any cap.
var plainProgram = sync.OnceValues(func() (string, error) {
	path := Program + "-release"
	return path, goBuild([]string{"CGO_ENABLED=0"}, "-trimpath", "-o", path)
})

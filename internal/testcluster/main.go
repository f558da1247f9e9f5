// Package testcluster runs clusters of real rookery processes for tests, and
// does to them what machines, disks and networks do. All traffic stays on
// loopback, or inside network namespaces that have no way out.
package testcluster

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"testing"
	"time"
)

// patience is how long a test waits for something that should soon be so.
const patience = 45 * time.Second

const mainPackage = "github.com/rookery-store/rookery/cmd/rookery"

// Program is the rookery binary under test.
var Program string

// Main is the TestMain of a package that uses this one. It builds the binary,
// with the race detector if the tests have it.
func Main(m *testing.M) {
	runAsFaultyNode()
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

func build() error {
	info, _ := debug.ReadBuildInfo()
	race := info != nil && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	cmd := exec.Command("go", "build", fmt.Sprint("-race=", race), "-o", Program, mainPackage)
	cmd.Stderr = os.Stderr
	return cmd.Run()
}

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

// Eventually polls until check returns nil.
func Eventually(tb testing.TB, what string, check func() error) {
	tb.Helper()
	Within(tb, patience, what, check)
}

// Within polls until check returns nil, for no longer than a documented limit.
func Within(tb testing.TB, limit time.Duration, what string, check func() error) {
	tb.Helper()
	for deadline := time.Now().Add(limit); ; time.Sleep(20 * time.Millisecond) {
		late := time.Now().After(deadline)
		err := check()
		if err == nil {
			return
		}
		if late {
			tb.Fatalf("waited %s for %s: %v", limit, what, err)
		}
	}
}

// Throughout polls for a time, and fails as soon as check does.
func Throughout(tb testing.TB, span time.Duration, what string, check func() error) {
	tb.Helper()
	for end := time.Now().Add(span); time.Now().Before(end); time.Sleep(50 * time.Millisecond) {
		if err := check(); err != nil {
			tb.Fatalf("%s: %v", what, err)
		}
	}
}

// Want turns a condition into the result of a check.
func Want(holds bool, otherwise string) error {
	if holds {
		return nil
	}
	return errors.New(otherwise)
}

var ports = struct {
	sync.Mutex
	given map[int]bool
}{given: map[int]bool{}}

// FreePorts returns a port that is free, as are those at the offsets above it.
// They lie below the range that systems give to outgoing connections, so they
// are still free when a node restarts.
func FreePorts(offsets ...int) int {
	ports.Lock()
	defer ports.Unlock()
	offsets = append(offsets, 0)
	for {
		base := 15000 + rand.IntN(17000)
		if !slices.ContainsFunc(offsets, func(offset int) bool { return !isFree(base + offset) }) {
			for _, offset := range offsets {
				ports.given[base+offset] = true
			}
			return base
		}
	}
}

func isFree(port int) bool {
	l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
	return err == nil && l.Close() == nil && !ports.given[port]
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Package deploy tests the Dockerfile, the Compose file and the Kubernetes
// manifests. It is a module of its own to keep Kubernetes out of Rookery's.
package deploy

import (
	"crypto/rand"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
)

const root = "../.."

// runID is in the name of everything that this run makes in Docker.
var runID = "rookerytest" + strings.ToLower(rand.Text()[:8])

func TestMain(m *testing.M) {
	code := m.Run()
	if err := removeImages(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		code = 1
	}
	os.Exit(code)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, check func() error) {
	t.Helper()
	deadline := time.Now().Add(time.Minute)
	for err := check(); err != nil; err = check() {
		if time.Now().After(deadline) {
			t.Fatalf("waiting for %s: %v", what, err)
		}
		time.Sleep(250 * time.Millisecond)
	}
}

// step logs how long a part of a test took. Each part builds on those before it,
// so they are not subtests.
func step(t *testing.T, name string, do func()) {
	t.Helper()
	start := time.Now()
	do()
	t.Logf("%s: %.1fs", name, time.Since(start).Seconds())
}

package deploy

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"
)

// command runs in the repository's root.
type command struct {
	env   []string
	stdin io.Reader
}

func (c command) run(name string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir, cmd.Env = root, append(os.Environ(), c.env...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = c.stdin, &stdout, &stderr
	if err := cmd.Run(); err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s%s", name, strings.Join(args, " "), err, &stdout, &stderr)
	}
	return strings.TrimSpace(stdout.String()), nil
}

func run(name string, args ...string) (string, error) { return command{}.run(name, args...) }

func docker(t *testing.T, args ...string) string {
	t.Helper()
	out, err := run("docker", args...)
	must(t, err)
	return out
}

func dockerAtEnd(t *testing.T, args ...string) {
	t.Cleanup(func() {
		if _, err := run("docker", args...); err != nil {
			t.Error(err)
		}
	})
}

// lacking skips the test, except in CI.
func lacking(t *testing.T, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatal("needs " + what)
	}
	t.Skip("needs " + what)
}

// needDocker skips the test where no engine answers, in CI too.
func needDocker(t *testing.T, programs ...string) {
	t.Helper()
	if _, err := run("docker", "version"); err != nil {
		t.Skip("no Docker engine answers")
	}
	if runtime.GOOS != "linux" {
		lacking(t, "Linux, because the images are made of this machine's programs")
	}
	for _, name := range append(programs, "tar") {
		if _, err := exec.LookPath(name); err != nil {
			lacking(t, name)
		}
	}
}

type container struct {
	RestartCount int
	State        struct {
		ExitCode int
		Health   struct{ Status string }
	}
	Config     struct{ User string }
	HostConfig struct {
		ReadonlyRootfs bool
		CapDrop        []string
	}
	NetworkSettings struct {
		Ports map[string][]struct{ HostIP, HostPort string }
	}
}

func inspect(t *testing.T, id string) container {
	t.Helper()
	var c container
	must(t, json.Unmarshal([]byte(docker(t, "container", "inspect", "--format", "{{json .}}", id)), &c))
	return c
}

func stopCleanly(t *testing.T, ids ...string) {
	t.Helper()
	docker(t, append([]string{"stop"}, ids...)...)
	for _, id := range ids {
		if code := inspect(t, id).State.ExitCode; code != 0 {
			t.Fatalf("%s exited with %d", id, code)
		}
	}
}

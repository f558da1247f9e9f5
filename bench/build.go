package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// build makes the servers that the run needs. They are kept, so that go build finds
// them up to date the next time. Rookery is built in its own module, with the
// dependencies of a release, and keeps its symbols for profilers.
func (h *harness) build(ctx context.Context) error {
	sources := map[string]struct{ module, pkg string }{
		rookerySystem: {".", "./cmd/rookery"},
		etcdSystem:    {"bench", "go.etcd.io/etcd/server/v3"},
		natsSystem:    {"bench", "github.com/nats-io/nats-server/v2"},
	}
	h.programs = map[string]string{}
	if h.rookery != "" {
		h.programs[rookerySystem] = h.rookery
	}
	for _, system := range h.systems {
		source, isServer := sources[system]
		if !isServer || h.programs[system] != "" {
			continue
		}
		progress("building " + system)
		h.programs[system] = filepath.Join(h.root, ".tools", "bench", system)
		cmd := command(ctx, "go", "build", "-trimpath", "-buildvcs=false", "-o", h.programs[system], source.pkg)
		cmd.Dir, cmd.Stderr = filepath.Join(h.root, source.module), os.Stderr
		cmd.Env = append(cmd.Env, "CGO_ENABLED=0", "GOTMPDIR="+h.temp)
		if err := cmd.Run(); err != nil {
			return fmt.Errorf("build %s: %w", system, err)
		}
	}
	return nil
}

// output runs a command to its end, and passes on what it complains of.
func output(cmd *exec.Cmd) ([]byte, error) {
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", cmd, err)
	}
	return out, nil
}

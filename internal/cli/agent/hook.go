package agent

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
)

// keptOutput is how much of the end of a failed command's output is reported.
const keptOutput = 1000

// runHook runs one of the operator's commands in the live version. Its output goes to a file
// and not a pipe, so that a service which it starts can go on writing, and outlive the agent.
func (a *agent) runHook(ctx context.Context, s slot, name, command string) error {
	if command == "" {
		return nil
	}
	output, start, err := s.openOutput()
	if err != nil {
		return err
	}
	defer output.Close()
	ctx, cancel := context.WithTimeoutCause(ctx, a.CheckTimeout, fmt.Errorf("it did not finish in %s", a.CheckTimeout))
	defer cancel()
	cmd := shellCommand(ctx, command)
	cmd.Dir = s.localPath(s.live())
	cmd.Stdout = output
	cmd.Stderr = output
	// The version's own programs may run here, and are not given the agent's key.
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "ROOKERY_API_KEY")
	}),
		"PWD="+cmd.Dir, "ROOKERY_ROOST_ID="+s.roost, "ROOKERY_VERSION_ID="+s.live())

	if err := cmd.Run(); err != nil {
		said := lastOutput(output, start)
		if said != "" {
			said = ": " + said
		}
		return fmt.Errorf("%s failed: %w%s", name, cmp.Or(context.Cause(ctx), err), said)
	}
	return nil
}

// openOutput returns the file and its size. It empties one that has grown large.
func (s slot) openOutput() (*os.File, int64, error) {
	const largest = 1 << 20
	flags := os.O_RDWR | os.O_CREATE | os.O_APPEND
	var size int64
	if info, err := s.root.Stat(s.entry(outputFile)); err == nil && info.Size() <= largest {
		size = info.Size()
	} else {
		flags |= os.O_TRUNC
	}
	f, err := s.root.OpenFile(s.entry(outputFile), flags, 0o600)
	return f, size, err
}

func lastOutput(f *os.File, start int64) string {
	if info, err := f.Stat(); err == nil {
		start = max(start, info.Size()-keptOutput)
	}
	text := make([]byte, keptOutput)
	n, _ := f.ReadAt(text, start) // it ends before the buffer does
	return strings.TrimSpace(string(text[:n]))
}

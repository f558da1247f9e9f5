package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/rookery-store/rookery/client"
)

// keptOutput is how much of the end of a failed check's output is reported.
const keptOutput = 1000

// check runs the operator's command in the version that has just gone live.
func (a *agent) check(ctx context.Context, dir string, job client.Assignment) error {
	if a.Check == "" {
		return nil
	}
	ctx, cancel := context.WithTimeoutCause(ctx, a.CheckTimeout, fmt.Errorf("it did not finish in %s", a.CheckTimeout))
	defer cancel()
	var output tail
	cmd := shellCommand(ctx, a.Check)
	cmd.Dir = dir
	cmd.Stdout = &output
	cmd.Stderr = &output
	cmd.WaitDelay = time.Second
	// The version's own programs may run here, and are not given the agent's key.
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "ROOKERY_API_KEY")
	}),
		"PWD="+dir, "ROOKERY_ROOST_ID="+job.RoostID, "ROOKERY_VERSION_ID="+job.VersionID)

	// A check may start a service that keeps its output open.
	if err := cmd.Run(); err != nil && !errors.Is(err, exec.ErrWaitDelay) {
		said := strings.TrimSpace(string(output))
		if said != "" {
			said = ": " + said
		}
		return fmt.Errorf("the check failed: %w%s", cmp.Or(context.Cause(ctx), err), said)
	}
	return nil
}

// tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	*t = append(*t, p...)
	*t = (*t)[max(0, len(*t)-keptOutput):]
	return len(p), nil
}

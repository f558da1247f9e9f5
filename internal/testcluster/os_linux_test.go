package testcluster

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

func TestAProcessHasStoppedWhenPauseReturns(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), "sleep", "60")
	must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it
	for range 200 {
		must(t, pause(cmd.Process))
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", cmd.Process.Pid))
		must(t, err)
		must(t, Want(strings.Contains(string(status), ") T "), "it has not stopped: "+string(status)))
		must(t, cmd.Process.Signal(syscall.SIGCONT))
	}
}

package testcluster

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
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

func TestADiskComesBackWhileAnotherNamespaceHasItMounted(t *testing.T) {
	d := newDisk(t, filepath.Join(t.TempDir(), "disk"), 16)
	other := exec.CommandContext(t.Context(), Need(t, "unshare"), "--mount", "sh", "-c", "echo; exec sleep 60")
	started, err := other.StdoutPipe()
	must(t, err)
	must(t, other.Start())
	t.Cleanup(func() { _ = other.Wait() }) // the context has killed it
	_, err = started.Read(make([]byte, 1))
	must(t, err)
	d.LosePower()
	must(t, os.WriteFile(filepath.Join(d.dir, "file"), []byte("x"), 0o600))
}

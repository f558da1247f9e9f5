package testcluster

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// CapMemory makes the node run in a control group with a memory limit, as in a
// container. It needs root.
func (n *Node) CapMemory(mib int) {
	tb := n.c.tb
	tb.Helper()
	parent, limits := "/sys/fs/cgroup", map[string]int{"memory.max": mib << 20, "memory.swap.max": 0}
	own, _ := os.ReadFile("/proc/self/cgroup") // without it, making the group fails below
	if v1 := regexp.MustCompile(`(?m)^\d+:memory:(.*)$`).FindSubmatch(own); v1 != nil {
		parent, limits = "/sys/fs/cgroup/memory"+string(v1[1]), map[string]int{"memory.limit_in_bytes": mib << 20, "memory.swappiness": 0}
	}
	group, err := os.MkdirTemp(parent, "rookery-test-")
	if err == nil {
		tb.Cleanup(func() {
			n.Kill()
			must(tb, os.Remove(group))
		})
		for file, value := range limits {
			err = errors.Join(err, os.WriteFile(filepath.Join(group, file), fmt.Append(nil, value), 0o600))
		}
	}
	needRoot(tb, "cap a process's memory", err)
	program, err := plainProgram()
	must(tb, err)
	n.launcher = []string{"sh", "-c", `echo $$ > "$0/cgroup.procs" && exec "$@"`, group, program}
}

// AnonymousMiB returns the memory that the process has which the kernel cannot take back.
func (n *Node) AnonymousMiB() int { return n.statusMiB("RssAnon:") }

// PeakMiB returns the most that the process has had resident, or 0 where that is unknown.
func (n *Node) PeakMiB() int { return n.statusMiB("VmHWM:") }

func (n *Node) statusMiB(field string) int {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", n.cmd.Process.Pid)) // 0 once it has ended
	_, rest, _ := strings.Cut(string(status), field)
	digits, _, _ := strings.Cut(rest, "kB")
	kib, _ := strconv.Atoi(strings.TrimSpace(digits))
	return kib >> 10
}

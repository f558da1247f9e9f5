// Package memory fits the process to its container. Go's collector does not
// know of a memory cap, and would let the heap grow until the kernel kills it.
package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"runtime/debug"
	"strconv"
	"strings"
)

// heapShare leaves the rest for file pages that are being written, sockets, and
// Pebble's cache, which a build with cgo keeps outside the heap.
const heapShare = 0.7

// Fit sets Go's memory limit from the control group, unless GOMEMLIMIT has set
// it. It returns the limit, which is math.MaxInt64 if there is none.
func Fit() int64 {
	if os.Getenv("GOMEMLIMIT") == "" {
		if limit := groupLimit(os.DirFS("/")); limit < unlimited {
			debug.SetMemoryLimit(int64(float64(limit) * heapShare))
		}
	}
	return debug.SetMemoryLimit(-1)
}

// unlimited is below the huge number with which version 1 says so.
const unlimited = math.MaxInt64 / 2

// groupLimit returns the lowest cap on this process's group and those above it.
func groupLimit(root fs.FS) int64 {
	limit := int64(unlimited)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // other systems have none
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		mount, file := "sys/fs/cgroup", "memory.max"
		switch {
		case len(fields) == 3 && fields[1] == "memory":
			mount = "sys/fs/cgroup/memory"
			file = "memory.limit_in_bytes"
		case len(fields) != 3 || fields[1] != "":
			continue
		}
		for group, last := path.Clean("/"+fields[2]), ""; group != last; group, last = path.Dir(group), group {
			text, _ := fs.ReadFile(root, path.Join(mount, group, file)) // a container sees only its own
			if n, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
				limit = min(limit, n)
			}
		}
	}
	return limit
}

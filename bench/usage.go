package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// usage is what a process has spent since it started.
type usage struct {
	cpuSeconds float64
	// written is the bytes that it has sent, or left for the kernel to send, to the disk.
	written float64
}

func readUsage(pid int64) (usage, error) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return usage{}, err
	}
	cpu, err := cpuSeconds(string(stat))
	written, ioErr := procNumber(pid, "io", "write_bytes")
	return usage{cpu, written}, errors.Join(err, ioErr)
}

func cpuSeconds(stat string) (float64, error) {
	const userField, systemField, ticksPerSecond = 11, 12, 100
	// The fields are counted from the end of the name, which may hold anything.
	fields := strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:])
	if len(fields) <= systemField {
		return 0, fmt.Errorf("too few fields in %q", stat)
	}
	user, err := strconv.ParseFloat(fields[userField], 64)
	system, systemErr := strconv.ParseFloat(fields[systemField], 64)
	return (user + system) / ticksPerSecond, errors.Join(err, systemErr)
}

func procNumber(pid int64, file, key string) (number float64, err error) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, file))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(text), "\n"+key+":")
	if _, err := fmt.Sscan(rest, &number); err != nil {
		return 0, fmt.Errorf("%s in /proc/%d/%s: %w", key, pid, file, err)
	}
	return number, nil
}

// meter is the usage of the load generator, then of each node.
type meter []usage

func readMeter(all nodes) (meter, error) {
	own, err := readUsage(int64(os.Getpid()))
	m := meter{own}
	for _, n := range all {
		u, nodeErr := readUsage(n.pid.Load())
		m, err = append(m, u), errors.Join(err, nodeErr)
	}
	return m, err
}

// since returns the cost of each of some units of work.
func (m meter) since(before meter, units float64) sample {
	micros := func(i int) float64 { return (m[i].cpuSeconds - before[i].cpuSeconds) * 1e6 / units }
	s := sample{clientCPU: micros(0)}
	for i := 1; i < len(m); i++ {
		s[serverCPU] += micros(i)
		s[busiestCPU] = max(s[busiestCPU], micros(i))
		s[diskBytes] += (m[i].written - before[i].written) / units
	}
	return s
}

// dirBytes sums the sizes of the files under a directory, with hard links counted
// once. A live node may delete a file meanwhile.
func dirBytes(dir string) (total int64, err error) {
	bySize := map[int64][]fs.FileInfo{}
	err = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		var info fs.FileInfo
		if err == nil {
			info, err = entry.Info()
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		if err != nil || !info.Mode().IsRegular() {
			return err
		}
		if seen := bySize[info.Size()]; !slices.ContainsFunc(seen, func(other fs.FileInfo) bool { return os.SameFile(info, other) }) {
			bySize[info.Size()] = append(seen, info)
			total += info.Size()
		}
		return nil
	})
	return total, err
}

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
	// written is the bytes of page cache that it has dirtied. A small write into a large
	// folio counts as the whole folio, although less of it reaches the device.
	written float64
}

func readUsage(pid int64) (usage, error) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return usage{}, err
	}
	cpu, err := cpuSeconds(string(stat))
	written, ioErr := procNumber(pid, "io", "write_bytes")
	total := usage{cpu, written}
	if pid != int64(os.Getpid()) { // PostgreSQL has a process for each connection
		children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", pid))
		for text := range strings.FieldsSeq(string(children)) {
			child, _ := strconv.ParseInt(text, 10, 64)
			u, _ := readUsage(child) // it may just have ended
			total.cpuSeconds += u.cpuSeconds
			total.written += u.written
		}
	}
	return total, errors.Join(err, ioErr)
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

type meter struct {
	// processes has the load generator, then each node.
	processes []usage
	// device is the bytes that anyone has written to the nodes' disk, or 0 if unknown.
	device float64
}

func readMeter(all nodes) (meter, error) {
	own, err := readUsage(int64(os.Getpid()))
	m := meter{[]usage{own}, deviceBytes(filepath.Dir(all[0].dir))}
	for _, n := range all {
		u, nodeErr := readUsage(n.pid.Load())
		m.processes, err = append(m.processes, u), errors.Join(err, nodeErr)
	}
	return m, err
}

// since returns the cost of each of some units of work.
func (m meter) since(before meter, units float64) sample {
	micros := func(i int) float64 { return (m.processes[i].cpuSeconds - before.processes[i].cpuSeconds) * 1e6 / units }
	s := sample{clientCPU: micros(0)}
	for i := 1; i < len(m.processes); i++ {
		s[serverCPU] += micros(i)
		s[busiestCPU] = max(s[busiestCPU], micros(i))
		s[diskBytes] += (m.processes[i].written - before.processes[i].written) / units
	}
	if m.device > 0 {
		s[deviceWritten] = (m.device - before.device) / units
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

package main

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// confine makes a command die with its context, children and all, and with the
// harness even if that is killed.
func confine(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}

func checkDisk(dir string) error {
	const tmpfs = 0x01021994
	var fs syscall.Statfs_t
	if err := syscall.Statfs(dir, &fs); err != nil {
		return err
	}
	if fs.Type == tmpfs {
		return fmt.Errorf("%s is in memory, where a sync is free; name a disk with -dir", dir)
	}
	return nil
}

// deviceBytes returns the bytes written to the block device under a directory. A file
// system that has none, such as an overlay, gives 0.
func deviceBytes(dir string) float64 {
	const sectorsField, sectorBytes = 6, 512
	var stat unix.Stat_t
	if unix.Stat(dir, &stat) != nil {
		return 0
	}
	text, _ := os.ReadFile(fmt.Sprintf("/sys/dev/block/%d:%d/stat", unix.Major(stat.Dev), unix.Minor(stat.Dev)))
	fields := strings.Fields(string(text))
	if len(fields) <= sectorsField {
		return 0
	}
	sectors, _ := strconv.ParseFloat(fields[sectorsField], 64)
	return sectors * sectorBytes
}

// dropRoot is for PostgreSQL, which refuses to run as root.
func dropRoot(cmd *exec.Cmd) {
	const nobody = 65534
	if os.Geteuid() == 0 {
		cmd.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
		cmd.Dir = "/"
	}
}

package testcluster

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// Disk is an ext4 file system in a file.
type Disk struct {
	tb         testing.TB
	image, dir string
}

func tool(argv ...string) error {
	if output, err := exec.Command(argv[0], argv[1:]...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", argv[0], err, output)
	}
	return nil
}

func newDisk(tb testing.TB, dir string, mib int) *Disk {
	tb.Helper()
	const why = "mount a file system"
	needRoot(tb, why, nil, "mkfs.ext4", "losetup", "mount", "fsfreeze")
	d := &Disk{tb: tb, image: dir + ".img", dir: dir}
	must(tb, os.Mkdir(dir, 0o700))
	must(tb, tool("mkfs.ext4", "-q", "-m", "0", "-b", "4096", d.image, fmt.Sprint(mib, "M")))
	needRoot(tb, why, d.mount())
	tb.Cleanup(func() {
		if err := tool("umount", dir); err != nil {
			tb.Error(err)
		}
	})
	return d
}

// mount takes a new loop device each time. Another test's mount namespace may still
// have the last one mounted, and `mount -o loop` would share that file system, which
// LosePower has shut down.
func (d *Disk) mount() error {
	output, err := exec.Command("losetup", "--find", "--show", d.image).Output()
	if err != nil {
		return fmt.Errorf("losetup: %w", err)
	}
	device := strings.TrimSpace(string(output))
	mountErr := tool("mount", device, d.dir)
	return errors.Join(mountErr, tool("losetup", "--detach", device)) // which waits for the unmount
}

// Freeze makes every write wait, until Thaw.
func (d *Disk) Freeze() { must(d.tb, tool("fsfreeze", "--freeze", d.dir)) }

// Thaw ends a Freeze, if there is one.
func (d *Disk) Thaw() { _ = tool("fsfreeze", "--unfreeze", d.dir) }

// LosePower drops all that was not synced. The node must have been killed.
func (d *Disk) LosePower() {
	d.tb.Helper()
	must(d.tb, dropUnsynced(d.dir))
	must(d.tb, tool("umount", d.dir))
	must(d.tb, d.mount())
}

// Fill takes space as another program would: a number of MiB, or all there is.
// It returns a function that frees it.
func (d *Disk) Fill(mib int) (free func()) {
	d.tb.Helper()
	f, err := os.Create(filepath.Join(d.dir, "ballast"))
	must(d.tb, err)
	defer f.Close()
	block := make([]byte, 1<<20)
	for range mib {
		if _, err := f.Write(block); errors.Is(err, syscall.ENOSPC) {
			break
		} else if err != nil {
			d.tb.Fatal(err)
		}
	}
	return func() { must(d.tb, os.Remove(f.Name())) }
}

// FillAtOnce takes all the space, faster than a node can notice that it is running
// short. It returns a function that frees it.
func (d *Disk) FillAtOnce() (free func()) {
	d.tb.Helper()
	f, err := os.Create(filepath.Join(d.dir, "ballast"))
	must(d.tb, err)
	defer f.Close()
	if err := allocate(f, 1<<40); !errors.Is(err, syscall.ENOSPC) { // ext4 keeps what it could get
		d.tb.Fatalf("allocating more than the disk has: %v", err)
	}
	return func() { must(d.tb, os.Remove(f.Name())) }
}

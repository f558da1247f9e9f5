package testcluster

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

const threadNamespace = "/proc/thread-self/ns/net"

// namespace is a network namespace. It has no name, so it ends with the test
// process whatever happens. The nil one is the test's own.
type namespace struct{ file *os.File }

func newNamespace(tb testing.TB) (*namespace, error) {
	ns := &namespace{}
	err := visit(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() (err error) {
		ns.file, err = os.Open(threadNamespace)
		return err
	})
	tb.Cleanup(func() { ns.file.Close() })
	return ns, err
}

func (ns *namespace) path() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), ns.file.Fd()) }

// do runs f so that the sockets and processes it makes are in the namespace.
func (ns *namespace) do(f func() error) error {
	if ns == nil {
		return f()
	}
	return visit(func() error { return enter(ns.file) }, f)
}

func enter(ns *os.File) (err error) {
	raw, err := ns.SyscallConn()
	if err != nil {
		return err
	}
	if closed := raw.Control(func(fd uintptr) { err = unix.Setns(int(fd), unix.CLONE_NEWNET) }); closed != nil {
		return closed
	}
	return err
}

func visit(leave, f func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	home, err := os.Open(threadNamespace)
	if err != nil {
		return err
	}
	defer home.Close()
	if err := leave(); err != nil {
		return err
	}
	defer func() {
		if err := enter(home); err != nil {
			panic(err) // other goroutines would use this thread
		}
	}()
	return f()
}

// dropUnsynced shuts an ext4 file system down without writing anything more.
func dropUnsynced(dir string) error {
	const ext4Shutdown, noLogFlush = 0x8004587d, 2
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer f.Close()
	return unix.IoctlSetPointerInt(int(f.Fd()), ext4Shutdown, noLogFlush)
}

func allocate(f *os.File, size int64) error { return unix.Fallocate(int(f.Fd()), 0, 0, size) }

// pause returns once every thread of a child has stopped. The signal only wakes
// one of them, and the others go on serving until that one gets a processor.
func pause(p *os.Process) error {
	if err := p.Signal(syscall.SIGSTOP); err != nil {
		return err
	}
	return os.NewSyscallError("waitid", unix.Waitid(unix.P_PID, p.Pid, new(unix.Siginfo), unix.WSTOPPED|unix.WNOWAIT, nil))
}

// Pause stops the process, as a long stall of its machine does.
func (n *Node) Pause() { must(n.c.tb, pause(n.cmd.Process)) }

// Resume lets a paused process go on.
func (n *Node) Resume() { n.Signal(syscall.SIGCONT) }

// Pause stops the server, which then takes connections and answers none.
func (s *S3) Pause() { must(s.tb, pause(s.cmd.Process)) }

func dieWithParent(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }

package testcluster

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// Node is one rookery process, over all of its restarts. Its fields may be
// changed while it is stopped.
type Node struct {
	ID, Dir, URL         string
	IP                   string
	RaftPort, GossipPort int
	// Flags follow the cluster's own, so they win.
	Flags []string
	Env   []string
	// WithoutJoin leaves out --join.
	WithoutJoin bool
	// Faults, if set, runs the node from the test binary with these faults. It then
	// has a fixed configuration, without the flags, the key or the secret.
	Faults *Faults
	// HostsFile, if set, is the node's only source of names. It needs Options.Network.
	HostsFile string
	Disk      *Disk

	c *Cluster
	// launcher stands in the place of Program.
	launcher  []string
	container *Container
	host      *namespace
	logPath   string
	cmd       *exec.Cmd
	exited    chan struct{}
}

// GossipAddr returns where the node gossips.
func (n *Node) GossipAddr() string { return fmt.Sprint(n.IP, ":", n.GossipPort) }

func (n *Node) raftAddr() string { return fmt.Sprint(n.IP, ":", n.RaftPort) }

func (n *Node) httpAddr() string { return strings.TrimPrefix(n.URL, "http://") }

// Args returns the arguments of the node's rookery command.
func (n *Node) Args() []string {
	join := n.c.Join
	if n.WithoutJoin {
		join = ""
	}
	return slices.Concat([]string{
		"serve", "--node-id", n.ID, "--data-dir", n.Dir,
		"--http-addr", n.httpAddr(), "--raft-addr", n.raftAddr(), "--gossip-addr", n.GossipAddr(),
		"--join", join, "--bootstrap-expect", fmt.Sprint(n.c.opts.Size), "--min-free-disk", "24MiB", "--log-format", "text",
	}, n.c.opts.Flags, n.Flags)
}

// Start starts the process, and does not wait for it.
func (n *Node) Start() {
	tb := n.c.tb
	tb.Helper()
	argv, env := append([]string{Program}, append(n.Args(), "--stop-with-stdin")...), n.Env
	if n.launcher != nil {
		argv = slices.Concat(n.launcher, argv[1:])
	}
	if n.Faults != nil {
		argv, env = n.faultyCommand()
	}
	if n.container != nil {
		argv = n.containerCommand(n.container.Args)
	}
	if n.HostsFile != "" {
		const script = `mount --bind "$0" /etc/hosts && mount --bind /dev/null /etc/resolv.conf && exec "$@"`
		argv = append([]string{"unshare", "--mount", "sh", "-c", script, n.HostsFile}, argv...)
	}
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Env = slices.Concat(os.Environ(), []string{"GORACE=atexit_sleep_ms=0"}, n.c.opts.environment(), env)
	log, err := os.OpenFile(n.logPath, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	must(tb, err)
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	_, err = cmd.StdinPipe() // it closes if the test dies, and the node stops
	must(tb, err)
	must(tb, n.host.do(cmd.Start))

	exited := make(chan struct{})
	n.cmd, n.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // AwaitExit reads the state
		close(exited)
	}()
}

// Running reports whether the process exists.
func (n *Node) Running() bool {
	select {
	case <-n.exited:
		return false
	default:
		return n.cmd != nil
	}
}

// AwaitExit returns the exit code of a process that ends within a limit.
func (n *Node) AwaitExit(limit time.Duration) int {
	n.c.tb.Helper()
	select {
	case <-n.exited:
	case <-time.After(limit):
		n.c.tb.Fatalf("%s is still running after %s", n.ID, limit)
	}
	return n.cmd.ProcessState.ExitCode()
}

func (n *Node) signalKill() {
	if n.Running() {
		_ = n.cmd.Process.Kill() // it may have ended just now
	}
}

// Kill ends the process as a crash does.
func (n *Node) Kill() {
	n.signalKill()
	if n.cmd != nil {
		<-n.exited
	}
}

// Signal sends a signal to the process.
func (n *Node) Signal(signal os.Signal) {
	n.c.tb.Helper()
	must(n.c.tb, n.cmd.Process.Signal(signal))
}

// Stop sends SIGTERM, and requires a clean exit within the documented 15 seconds.
func (n *Node) Stop() {
	n.c.tb.Helper()
	n.Signal(syscall.SIGTERM)
	if code := n.AwaitExit(15 * time.Second); code != 0 {
		n.c.tb.Fatalf("%s exited with %d after SIGTERM", n.ID, code)
	}
}

// Wipe kills the node and deletes its data.
func (n *Node) Wipe() {
	n.c.tb.Helper()
	n.Kill()
	must(n.c.tb, os.RemoveAll(n.Dir))
}

// ChunkFile returns the file that has the node's copy of a chunk, or would: in its
// data directory, or in the bucket.
func (n *Node) ChunkFile(content string) string {
	hash, s3 := Hash(content), n.c.opts.S3
	if s3 == nil {
		return filepath.Join(n.Dir, "chunks", hash[:2], hash)
	}
	if files := s3.Objects(hash); len(files) > 0 {
		return files[0]
	}
	return s3.Path("chunks/" + hash + ".0")
}

// Log returns all that the node has printed.
func (n *Node) Log() string {
	text, _ := os.ReadFile(n.logPath) // empty before the first start
	return string(text)
}

// AwaitLog waits until the node has printed some text.
func (n *Node) AwaitLog(text string) {
	n.c.tb.Helper()
	Eventually(n.c.tb, n.ID+" to log "+text, func() error { return Want(strings.Contains(n.Log(), text), "it has not") })
}

func (n *Node) cleanUp() {
	if n.Disk != nil {
		n.Disk.Thaw() // a process that waits for a frozen disk cannot die
	}
	n.Kill()
	tb, log := n.c.tb, n.Log()
	for _, sign := range []string{"WARNING: DATA RACE", "panic: ", "fatal error: ", "panic serving"} {
		if at := strings.Index(log, sign); at >= 0 {
			tb.Errorf("%s:\n%.6000s", n.ID, log[at:])
		}
	}
	if tb.Failed() {
		_, _ = io.WriteString(tb.Output(), "log of "+n.ID+":\n"+log[max(0, len(log)-6000):]) // the test has failed already
	}
}

// UsePlainBuild makes the node run the binary as users get it, for a test of default
// timeouts that the race detector's slowdown would distort.
func (n *Node) UsePlainBuild() {
	n.c.tb.Helper()
	program, err := plainProgram()
	must(n.c.tb, err)
	n.launcher = []string{program}
}

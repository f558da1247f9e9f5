// Package devcluster runs three nodes on one machine, as child processes, so
// that one of them can be killed like a real node.
package devcluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"runtime"
	"strings"
	"sync"
	"time"
)

const (
	size         = 3
	raftOffset   = 100
	gossipOffset = 200
	// MaxPort is the highest first port that leaves room for the others.
	MaxPort = 65535 - gossipOffset - (size - 1)

	formTimeout = time.Minute
)

// Config describes the cluster.
type Config struct {
	Port int
	// DataDir is empty for a temporary one.
	DataDir   string
	ServeArgs []string
	Out       io.Writer
}

func (c Config) addr(node, offset int) string {
	return fmt.Sprintf("127.0.0.1:%d", c.Port+offset+node)
}

// Run runs the cluster until ctx ends or no node is left.
func Run(ctx context.Context, cfg Config) (err error) {
	if err := cfg.checkPorts(); err != nil {
		return err
	}
	fate := "kept"
	if cfg.DataDir == "" {
		cfg.DataDir, err = os.MkdirTemp("", "rookery-dev-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(cfg.DataDir)
		fate = "removed at the end; --data-dir keeps it"
	}

	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	ended := make(chan *node, size)
	nodes := make([]*node, size)
	for i := range nodes {
		nodes[i], err = startNode(ctx, cfg, i)
		if err != nil {
			return err
		}
		running.Go(func() {
			nodes[i].wait()
			ended <- nodes[i]
		})
	}
	if ready, err := awaitReady(nodes, ended); !ready {
		return err
	}
	cfg.announce(nodes, fate)

	for range nodes {
		n := <-ended
		if n.stopping() {
			return nil
		}
		fmt.Fprintf(cfg.Out, "%s has stopped (%s). To start it again, in another terminal:\n  %s\n", n.id, n.cmd.ProcessState, n.commandLine)
	}
	return errors.New("all three nodes have stopped")
}

func (c Config) checkPorts() error {
	for node := range size {
		for _, offset := range []int{0, raftOffset, gossipOffset} {
			l, err := net.Listen("tcp", c.addr(node, offset))
			if err != nil {
				return fmt.Errorf("%w; --port chooses other ports", err)
			}
			l.Close()
		}
	}
	return nil
}

// awaitReady returns false and no error if the cluster is stopped meanwhile.
func awaitReady(nodes []*node, ended <-chan *node) (bool, error) {
	client := http.Client{Timeout: time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	deadline := time.After(formTimeout)
	for waiting := nodes; len(waiting) > 0; {
		if resp, err := client.Get(waiting[0].url + "/health/ready"); err == nil {
			resp.Body.Close()
			if resp.StatusCode == http.StatusOK {
				waiting = waiting[1:]
				continue
			}
		}
		select {
		case n := <-ended:
			if n.stopping() {
				return false, nil
			}
			return false, fmt.Errorf("%s did not start: %s", n.id, strings.TrimPrefix(n.lastLine, "rookery: "))
		case <-deadline:
			return false, fmt.Errorf("%s is not ready after %s", waiting[0].id, formTimeout)
		case <-time.After(50 * time.Millisecond):
		}
	}
	return true, nil
}

func (c Config) announce(nodes []*node, fate string) {
	kill := "kill"
	if runtime.GOOS == "windows" {
		kill = "taskkill /f /pid"
	}
	fmt.Fprint(c.Out, "Rookery is ready. Any node takes any request.\n\n")
	for _, n := range nodes {
		fmt.Fprintf(c.Out, "  %s  %s  to stop it: %s %d\n", n.id, n.url, kill, n.cmd.Process.Pid)
		n.showLog.Store(true)
	}
	fmt.Fprintf(c.Out, "\nData is in %s (%s).\nCtrl-C stops all three.\n", c.DataDir, fate)
}

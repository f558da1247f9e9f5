package devcluster

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

type node struct {
	id, url     string
	commandLine string
	cmd         *exec.Cmd
	log         io.Reader
	// showLog is off during start-up, so that a failure then is one line: lastLine.
	showLog  atomic.Bool
	lastLine string
	stopping func() bool
}

func startNode(ctx context.Context, cfg Config, i int) (*node, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	n := &node{
		id:       fmt.Sprint("node", i+1),
		url:      "http://" + cfg.addr(i, 0),
		stopping: func() bool { return ctx.Err() != nil },
	}
	dir, err := filepath.Abs(filepath.Join(cfg.DataDir, n.id))
	if err != nil {
		return nil, err
	}
	var seeds []string
	for peer := range size {
		seeds = append(seeds, cfg.addr(peer, gossipOffset))
	}
	args := append([]string{
		"serve", "--node-id", n.id, "--data-dir", dir,
		"--http-addr", cfg.addr(i, 0), "--raft-addr", cfg.addr(i, raftOffset), "--gossip-addr", cfg.addr(i, gossipOffset),
		"--join", strings.Join(seeds, ","), "--bootstrap-expect", fmt.Sprint(size), "--log-format", "text",
	}, cfg.ServeArgs...)
	n.commandLine = shellWords(append([]string{program}, args...))

	// Closing its input stops a node on every system, and also when this process is killed.
	n.cmd = exec.CommandContext(ctx, program, append(args, "--stop-with-stdin")...)
	input, err := n.cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	n.cmd.Cancel, n.cmd.WaitDelay = input.Close, 20*time.Second
	n.log, err = n.cmd.StderrPipe()
	if err != nil {
		return nil, err
	}
	return n, n.cmd.Start()
}

// wait passes on the node's log until it ends.
func (n *node) wait() {
	for lines := bufio.NewReader(n.log); ; {
		line, err := lines.ReadString('\n')
		if err != nil {
			break
		}
		n.lastLine = strings.TrimSpace(line)
		if n.showLog.Load() && !n.stopping() {
			fmt.Fprintln(os.Stderr, n.id, n.lastLine)
		}
	}
	_ = n.cmd.Wait() // ProcessState has the outcome
}

var secretFlags = []string{"--api-key", "--cluster-secret", "--cluster-secret-alt"}

// shellWords returns a command line to show, without its secrets.
func shellWords(words []string) string {
	for i, word := range words {
		if name, _, joined := strings.Cut(word, "="); joined && slices.Contains(secretFlags, name) {
			words[i] = name + "=SECRET"
		} else if i > 0 && slices.Contains(secretFlags, words[i-1]) {
			words[i] = "SECRET"
		} else if strings.ContainsAny(word, " \t'\"$&;|<>()*?#`") {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

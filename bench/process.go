package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

const clusterSize = 3

// waitTimeout bounds a request, or a wait for something that should soon be so.
const waitTimeout = time.Minute

// command leaves out of the environment whatever would configure a server or point
// a client elsewhere.
func command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "ROOKERY_") || strings.HasPrefix(v, "ETCD_") || strings.HasPrefix(v, "PG") || strings.HasPrefix(v, "AWS_")
	})
	confine(cmd)
	return cmd
}

// node is one server, over all of its restarts.
type node struct {
	name, dir string
	// addr is for clients, and the other two for the rest of the cluster.
	addr, peerAddr, gossipAddr string
	argv, env                  []string
	withoutRoot                bool

	// pid is 0 while the node is down. Unlike the other fields, it may be read during a restart.
	pid    atomic.Int64
	cmd    *exec.Cmd
	exited chan struct{}
}

func (n *node) url() string { return "http://" + n.addr }

func (n *node) start(ctx context.Context) error {
	log, err := os.OpenFile(n.dir+".log", os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd, exited := command(ctx, n.argv[0], n.argv[1:]...), make(chan struct{})
	cmd.Env, cmd.Stdout, cmd.Stderr = append(cmd.Env, n.env...), log, log
	if n.withoutRoot {
		dropRoot(cmd)
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	n.cmd, n.exited = cmd, exited
	n.pid.Store(int64(cmd.Process.Pid))
	go func() {
		_ = cmd.Wait() // an end that was not asked for fails the next request
		n.pid.Store(0)
		close(exited)
	}()
	return nil
}

// end sends a signal, and waits until the process is gone.
func (n *node) end(signal os.Signal) {
	if n.cmd != nil {
		_ = n.cmd.Process.Signal(signal) // it may have ended already
		<-n.exited
	}
}

type nodes []*node

// newNodes gives each node a directory and ports. These lie below the range for
// outgoing connections, so they are still free when a node restarts.
func newNodes(dir string) (all nodes, err error) {
	var addrs []string
	for tries := 0; len(addrs) < 3*clusterSize; tries++ {
		l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", 10000+rand.IntN(5000)))
		if err == nil {
			defer l.Close()
			addrs = append(addrs, l.Addr().String())
		} else if tries > 1000 {
			return nil, fmt.Errorf("find a free port: %w", err)
		}
	}
	for own := range slices.Chunk(addrs, 3) {
		name := fmt.Sprint("n", len(all)+1)
		all = append(all, &node{name: name, dir: filepath.Join(dir, name), addr: own[0], peerAddr: own[1], gossipAddr: own[2]})
	}
	return all, nil
}

func (all nodes) start(ctx context.Context) (err error) {
	for _, n := range all {
		err = errors.Join(err, n.start(ctx))
	}
	return err
}

func (all nodes) except(n *node) nodes {
	return slices.DeleteFunc(slices.Clone(all), func(other *node) bool { return other == n })
}

func (all nodes) named(name string) (*node, error) {
	if i := slices.IndexFunc(all, func(n *node) bool { return n.name == name }); i >= 0 {
		return all[i], nil
	}
	return nil, fmt.Errorf("no node is named %q", name)
}

// list joins one value of each node with commas.
func (all nodes) list(value func(*node) string) string {
	var values []string
	for _, n := range all {
		values = append(values, value(n))
	}
	return strings.Join(values, ",")
}

func (all nodes) pids() string {
	return all.list(func(n *node) string { return fmt.Sprint(n.pid.Load()) })
}

func (all nodes) logTails() (tails string) {
	for _, n := range all {
		log, _ := os.ReadFile(n.dir + ".log") // empty if it never started
		tails += fmt.Sprintf("\nend of the log of %s:\n%s", n.name, log[max(0, len(log)-1500):])
	}
	return tails
}

// await polls until check returns nil, and gives up at once if a node is down.
func (all nodes) await(ctx context.Context, limit time.Duration, what string, check func() error) error {
	for deadline := time.Now().Add(limit); ; {
		err := check()
		switch {
		case err == nil:
			return nil
		case slices.ContainsFunc(all, func(n *node) bool { return n.pid.Load() == 0 }):
			return fmt.Errorf("a node ended while waiting for %s: %w", what, err)
		case time.Now().After(deadline):
			return fmt.Errorf("waited %s for %s: %w", limit, what, err)
		}
		if err := sleep(ctx, 20*time.Millisecond); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}

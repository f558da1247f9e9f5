package testcluster

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/request/adminapi"
)

// Options describes a cluster.
type Options struct {
	// Size is 3 by default.
	Size int
	// Flags go to every node, after the ones that make it a member.
	Flags []string
	// Network gives each node a host of its own, so that links can be cut. It needs root.
	Network bool
	// DiskMiB gives each node a file system of its own, of this size. It needs root.
	DiskMiB int
	// APIKey turns authentication on, and goes with every request that has no other.
	APIKey string
	// S3 keeps the chunks in its bucket.
	S3 *S3
}

// networkSecret is the secret of a cluster with a Network, which is beyond loopback.
const networkSecret = "a-secret-for-the-nodes-of-a-test-network"

func (o Options) environment() []string {
	env := []string{"ROOKERY_API_KEY=" + o.APIKey}
	if o.Network {
		env = append(env, "ROOKERY_CLUSTER_SECRET="+networkSecret)
	}
	return env
}

// Snapshotting makes nodes cut their logs all the time.
var Snapshotting = []string{"--snapshot-threshold", "20", "--trailing-logs", "5"}

// Cluster is a set of nodes, and a ledger of what they have acknowledged.
type Cluster struct {
	Nodes []*Node
	// Join is the value of every node's --join.
	Join string

	tb     testing.TB
	opts   Options
	dir    string
	net    *network
	client *http.Client
	ledger ledger
	all    []*Node // also the retired ones
}

// Start starts a cluster, and waits until it is ready.
func Start(tb testing.TB, opts Options) *Cluster {
	tb.Helper()
	c := New(tb, opts)
	c.StartAll()
	c.AwaitReady()
	return c
}

// New prepares a cluster, without starting its nodes.
func New(tb testing.TB, opts Options) *Cluster {
	tb.Helper()
	if opts.Size == 0 {
		opts.Size = 3
	}
	if opts.S3 == nil && WantsS3(tb) {
		opts.S3 = StartS3(tb)
	}
	if opts.S3 != nil {
		opts.Flags = slices.Concat(opts.S3.Flags(), opts.Flags)
	}
	c := &Cluster{tb: tb, opts: opts, dir: tb.TempDir()}
	transport := &http.Transport{MaxIdleConnsPerHost: 256}
	if opts.Network {
		c.net = newNetwork(tb)
		transport.DialContext = c.net.dial
	}
	c.client = &http.Client{Transport: transport, Timeout: defaultTimeout}
	tb.Cleanup(transport.CloseIdleConnections)
	for range opts.Size {
		c.Add()
	}
	c.JoinCurrentAddresses()
	return c
}

// Add prepares one more node, without starting it.
func (c *Cluster) Add() *Node {
	c.tb.Helper()
	n := &Node{ID: fmt.Sprint("n", len(c.all)+1), c: c, IP: "127.0.0.1"}
	n.Dir, n.logPath = filepath.Join(c.dir, n.ID), filepath.Join(c.dir, n.ID+".log")
	n.URL = fmt.Sprint("http://127.0.0.1:", FreePorts())
	if c.net != nil {
		c.net.addHost(n)
	} else {
		n.RaftPort, n.GossipPort = FreePorts(), FreePorts()
	}
	if c.opts.DiskMiB > 0 {
		n.Disk = newDisk(c.tb, n.Dir, c.opts.DiskMiB)
		n.Dir = filepath.Join(n.Dir, "data")
	}
	c.Nodes, c.all = append(c.Nodes, n), append(c.all, n)
	c.tb.Cleanup(n.cleanUp)
	return n
}

// Retire takes a node out of Nodes.
func (c *Cluster) Retire(n *Node) { c.Nodes = c.Except(n) }

// JoinCurrentAddresses points --join at where the nodes are now.
func (c *Cluster) JoinCurrentAddresses() {
	var seeds []string
	for _, n := range c.Nodes {
		seeds = append(seeds, n.GossipAddr())
	}
	c.Join = strings.Join(seeds, ",")
}

// Except returns the nodes other than the given ones.
func (c *Cluster) Except(nodes ...*Node) []*Node {
	return slices.DeleteFunc(slices.Clone(c.Nodes), func(n *Node) bool { return slices.Contains(nodes, n) })
}

// StartAll starts the nodes that are not running.
func (c *Cluster) StartAll() {
	c.tb.Helper()
	for _, n := range c.Nodes {
		if !n.Running() {
			n.Start()
		}
	}
}

// KillAll kills every node at once.
func (c *Cluster) KillAll() {
	for _, n := range c.Nodes {
		n.signalKill()
	}
	for _, n := range c.Nodes {
		n.Kill()
	}
}

func (c *Cluster) orAll(nodes []*Node) []*Node {
	if len(nodes) == 0 {
		return c.Nodes
	}
	return nodes
}

// AwaitReady waits until the given nodes, or all, are ready.
func (c *Cluster) AwaitReady(nodes ...*Node) {
	c.tb.Helper()
	Eventually(c.tb, "readiness", func() (err error) {
		for _, n := range c.orAll(nodes) {
			err = errors.Join(err, n.Ready())
		}
		return err
	})
}

// Leader waits until the given nodes, or all, agree that one of them leads.
func (c *Cluster) Leader(among ...*Node) (leader *Node) {
	c.tb.Helper()
	among = c.orAll(among)
	Eventually(c.tb, "a leader", func() error {
		id := among[0].Status().Leader
		i := slices.IndexFunc(among, func(n *Node) bool { return n.ID == id })
		if i < 0 || slices.ContainsFunc(among[1:], func(n *Node) bool { return n.Status().Leader != id }) {
			return fmt.Errorf("%s names %q, which is not agreed", among[0].ID, id)
		}
		leader = among[i]
		return nil
	})
	return leader
}

// Roles returns the leader and the other nodes.
func (c *Cluster) Roles() (*Node, []*Node) {
	c.tb.Helper()
	leader := c.Leader()
	return leader, c.Except(leader)
}

// Check ends a test: once all nodes are ready, every acknowledged write must be
// there exactly once, and the replicas must hold the same state.
func (c *Cluster) Check() {
	c.tb.Helper()
	c.AwaitReady()
	Eventually(c.tb, "a digest from every replica", func() error {
		var v adminapi.Verification
		r := c.Nodes[0].Do(http.MethodPost, "/v1/cluster/verify", "")
		if json.Unmarshal(r.Body, &v) == nil && !v.Consistent && len(v.Replicas) > 0 {
			c.tb.Fatalf("the replicas differ: %s", r)
		}
		return Want(v.Complete && len(v.Replicas) == len(c.Nodes), r.String())
	})
	c.checkLedger()
}

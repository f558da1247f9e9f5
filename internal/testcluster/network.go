package testcluster

import (
	"context"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"sync"
	"testing"
)

// network is a namespace for each node, joined by a bridge in one more. None
// has a route to anywhere else. Clients dial a node from inside its namespace,
// on loopback, so a cut link parts nodes and never a client from its node.
type network struct {
	tb     testing.TB
	bridge *namespace
	hosts  sync.Map // HTTP address → *Node
	count  int
}

func newNetwork(tb testing.TB) *network {
	tb.Helper()
	bridge, err := newNamespace(tb)
	needRoot(tb, "make network namespaces", err, "ip", "nft", "unshare")
	w := &network{tb: tb, bridge: bridge}
	w.run(bridge, "link add br0 type bridge\nlink set br0 up", "ip", "-batch", "-")
	return w
}

func (w *network) run(in *namespace, input string, argv ...string) {
	w.tb.Helper()
	var output strings.Builder
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(input+"\n"), &output, &output
	must(w.tb, in.do(cmd.Start))
	if err := cmd.Wait(); err != nil {
		w.tb.Fatalf("%s: %q: %v: %s", argv[0], input, err, &output)
	}
}

func (w *network) addHost(n *Node) {
	w.tb.Helper()
	host, err := newNamespace(w.tb)
	must(w.tb, err)
	w.count++
	w.run(w.bridge, fmt.Sprintf("link add v%d type veth peer name eth0 netns %s\nlink set v%[1]d master br0 up", w.count, host.path()), "ip", "-batch", "-")
	w.run(host, "link set lo up\nlink set eth0 up", "ip", "-batch", "-")
	w.run(host, "add table ip faults\nadd chain ip faults in { type filter hook input priority 0; }", "nft", "-f", "-")
	n.host, n.RaftPort, n.GossipPort = host, 4100, 4200
	w.hosts.Store(n.httpAddr(), n)
	n.MoveTo(HostIP(w.count))
	if s3 := n.c.opts.S3; s3 != nil {
		s3.serveIn(host)
	}
}

// HostIP returns an address of the test network.
func HostIP(host int) string { return fmt.Sprint("198.18.0.", host) }

// MoveTo gives the node's host another address.
func (n *Node) MoveTo(ip string) {
	n.c.tb.Helper()
	n.IP = ip
	n.c.net.run(n.host, "addr flush dev eth0\naddr add "+ip+"/24 dev eth0", "ip", "-batch", "-")
}

func (w *network) dial(ctx context.Context, _, addr string) (conn net.Conn, err error) {
	stored, found := w.hosts.Load(addr)
	if !found {
		return nil, fmt.Errorf("%s is not a node of this test", addr)
	}
	n := stored.(*Node)
	if n.container != nil {
		addr = containerHTTPAddr
	}
	err = n.host.do(func() error {
		conn, err = new(net.Dialer).DialContext(ctx, "tcp", addr)
		return err
	})
	return conn, err
}

// Filter adds an nftables rule for the packets that reach a node from another,
// such as "drop" or "tcp dport 4100 drop".
func (n *Node) Filter(from *Node, rule string) {
	n.c.tb.Helper()
	n.c.net.run(n.host, "add rule ip faults in ip saddr "+from.IP+" "+rule, "nft", "-f", "-")
}

// Isolate cuts every link between the given nodes and the others.
func (c *Cluster) Isolate(side ...*Node) {
	c.tb.Helper()
	for _, inside := range side {
		for _, outside := range c.Except(side...) {
			inside.Filter(outside, "drop")
			outside.Filter(inside, "drop")
		}
	}
}

// Heal removes every filter.
func (c *Cluster) Heal() {
	c.tb.Helper()
	for _, n := range c.all {
		c.net.run(n.host, "flush chain ip faults in", "nft", "-f", "-")
	}
}

// AddBridge gives the node's host a private address that leads nowhere, as Docker does.
func (n *Node) AddBridge() {
	n.c.tb.Helper()
	n.c.net.run(n.host, "link add docker0 type bridge\naddr add 172.17.0.1/16 dev docker0\nlink set docker0 up", "ip", "-batch", "-")
}

package cluster

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/rookery-store/rookery/internal/base/wait"
)

// Config describes a node. Every field but Now, InterceptLogWrite, AdvertiseHost, Secrets,
// Join, BootstrapExpect, BootstrapDelay, ChunkStore, EraseDelay and MinFreeDisk must be set.
type Config struct {
	NodeID  string
	DataDir string
	// FS holds the state and the snapshots.
	FS vfs.FS
	// Now is this node's clock; nil means time.Now.
	Now func() time.Time
	// InterceptLogWrite lets a test fail the writes to the Raft log.
	InterceptLogWrite func(write func() error) error

	RaftAddr      string
	GossipAddr    string
	AdvertiseHost string
	// Secrets holds the cluster's secret and then others to accept, or is empty.
	Secrets []string
	// Join lists gossip addresses as host:port.
	Join []string
	// BootstrapExpect is the number of blank nodes that form a new cluster. With
	// 0 the node only ever joins one.
	BootstrapExpect int
	// BootstrapDelay gives a cluster that has lost this node time to call it first.
	BootstrapDelay time.Duration
	// ChunkStore names the bucket that holds the chunks, and is empty if the nodes do.
	// Nodes that give different names have nothing to do with each other.
	ChunkStore string

	SnapshotThreshold uint64
	TrailingLogs      uint64
	// EraseDelay is how long the log keeps the entries before a purge.
	EraseDelay time.Duration
	// HeartbeatTimeout is how long a leader may be silent, and ElectionTimeout
	// how long an election may stay open.
	HeartbeatTimeout time.Duration
	ElectionTimeout  time.Duration
	// MinFreeDisk is the space below which writes are refused; 0 picks a default.
	MinFreeDisk uint64

	Log     *slog.Logger
	Metrics prometheus.Registerer
}

var nodeID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$`)

// CheckNodeID says why a name cannot be a node's id.
func CheckNodeID(id string) error {
	if !nodeID.MatchString(id) {
		return fmt.Errorf("%q is not a node id: use up to 128 letters, digits, dots, dashes and underscores", id)
	}
	return nil
}

// addresses is where a node gossips and what it tells its peers.
type addresses struct {
	gossipBind      netip.AddrPort
	gossipAdvertise netip.Addr
	peer            string
}

func (c Config) addresses(ctx context.Context, port net.Addr) (addresses, error) {
	var a addresses
	gossip, err := net.ResolveTCPAddr("tcp", c.GossipAddr)
	if err != nil {
		return a, fmt.Errorf("gossip address: %w", err)
	}
	bind := netip.IPv4Unspecified()
	if gossip.IP != nil && !gossip.IP.IsUnspecified() {
		bind = gossip.AddrPort().Addr().Unmap()
	}
	a.gossipBind = netip.AddrPortFrom(bind, gossip.AddrPort().Port())

	bound := netip.MustParseAddrPort(port.String())
	host := ""
	switch {
	case c.AdvertiseHost != "":
		a.gossipAdvertise, err = c.resolveAdvertiseHost(ctx)
		if err != nil {
			return a, err
		}
		host = a.gossipAdvertise.String()
	case !bound.Addr().IsUnspecified():
		host = bound.Addr().String()
	}
	a.peer = net.JoinHostPort(host, strconv.Itoa(int(bound.Port())))
	return a, nil
}

// resolveAdvertiseHost waits for the name, which an orchestrator may publish
// only after the process has started. For a while it may also still give the
// address of the process before this one, so an address of this machine is
// taken at once and any other only after a pause.
func (c Config) resolveAdvertiseHost(ctx context.Context) (netip.Addr, error) {
	if ip, err := netip.ParseAddr(c.AdvertiseHost); err == nil {
		return ip, nil
	}
	const foreignAfter, giveUpAfter = 30 * time.Second, time.Minute
	for start, warned := time.Now(), false; ; warned = true {
		ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", c.AdvertiseHost)
		if ip, local := pickAddress(ips); local || err == nil && time.Since(start) > foreignAfter {
			return ip, nil
		}
		if ctx.Err() != nil || time.Since(start) > giveUpAfter {
			return netip.Addr{}, fmt.Errorf("advertised host: %w", cmp.Or(err, ctx.Err()))
		}
		if !warned {
			c.Log.Warn("waiting for the advertised host to resolve to this machine", "host", c.AdvertiseHost, "addresses", ips, "error", err)
		}
		wait.For(ctx, 250*time.Millisecond)
	}
}

// pickAddress prefers an address of this machine, and then IPv4.
func pickAddress(ips []netip.Addr) (picked netip.Addr, local bool) {
	for _, ip := range ips {
		ip = ip.Unmap()
		probe, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(ip, 0)))
		if err == nil {
			probe.Close()
		}
		if isLocal := err == nil; !picked.IsValid() || isLocal && !local || isLocal == local && ip.Is4() && !picked.Is4() {
			picked, local = ip, isLocal
		}
	}
	return picked, local
}

package cluster

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"time"

	"github.com/rookery-store/rookery/internal/base/wait"
)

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
	if c.AdvertiseHost == "" && bind.IsUnspecified() {
		a.gossipAdvertise = c.routeToSeeds(ctx)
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

// routeToSeeds returns the address from which this machine reaches the nodes that it
// joins, or the zero one. memberlist would guess a private address, which on many hosts
// is that of Docker's bridge.
func (c Config) routeToSeeds(ctx context.Context) netip.Addr {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	for _, network := range []string{"udp4", "udp6"} {
		for _, seed := range c.Join {
			conn, err := new(net.Dialer).DialContext(ctx, network, seed) // this sends no packet
			if err != nil {
				continue
			}
			conn.Close()
			// A host's own name often resolves to loopback.
			if ip := netip.MustParseAddrPort(conn.LocalAddr().String()).Addr(); ip.IsGlobalUnicast() {
				return ip.Unmap()
			}
		}
	}
	return netip.Addr{}
}

// Package gossip finds the other nodes and their addresses, with memberlist.
// It never decides who is a member of the cluster; Raft does.
package gossip

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/rookery-store/rookery/internal/base/logging"
	"github.com/rookery-store/rookery/internal/base/wait"
)

// Config says where to gossip, and with whom.
type Config struct {
	Bind netip.AddrPort
	// Advertise may be unset, to advertise Bind or else a private address of the machine.
	Advertise netip.Addr
	// Self is what to tell others. A PeerAddr without a host means the gossip host.
	Self Node
	// Keys holds the key to encrypt with and then others to accept, or is empty.
	Keys [][]byte
	// Seeds returns the host:port addresses to keep joining.
	Seeds func() []string
	Log   *slog.Logger
}

// Pool is this node's view of the others. All methods may overlap.
type Pool struct {
	*directory
	list  *memberlist.Memberlist
	cfg   Config
	tried chan struct{}
	stop  context.CancelFunc
	wg    sync.WaitGroup
}

// Start binds the gossip port and starts joining.
func Start(cfg Config) (*Pool, error) {
	p := &Pool{directory: newDirectory(cfg.Self, cfg.Log), cfg: cfg, tried: make(chan struct{})}

	c := memberlist.DefaultLANConfig()
	c.Name = cfg.Self.name()
	c.BindAddr = cfg.Bind.Addr().String()
	c.BindPort = int(cfg.Bind.Port())
	c.AdvertisePort = int(cfg.Bind.Port())
	if cfg.Advertise.IsValid() {
		c.AdvertiseAddr = cfg.Advertise.String()
	}
	// Clusters are small, and a wrong verdict removes nobody, so it can be quick.
	c.ProbeInterval = time.Second
	c.ProbeTimeout = 300 * time.Millisecond
	c.SuspicionMult = 2
	c.GossipInterval = 200 * time.Millisecond
	c.PushPullInterval = 5 * time.Second
	c.TCPTimeout = 2 * time.Second
	c.EnableCompression = false // it allocates 64 KiB for each packet of some bytes
	c.Delegate = p.directory
	c.Events = p.directory
	c.Alive = p.directory
	c.Merge = p.directory
	c.Logger = logging.ForMemberlist(cfg.Log)

	if len(cfg.Keys) > 0 {
		keyring, err := memberlist.NewKeyring(cfg.Keys, cfg.Keys[0])
		if err != nil {
			return nil, err
		}
		c.Keyring = keyring
	}

	list, err := memberlist.Create(c)
	if err != nil {
		return nil, err
	}
	p.list = list
	ctx, stop := context.WithCancel(context.Background())
	p.stop = stop
	p.wg.Go(func() { p.keepJoining(ctx) })
	return p, nil
}

// Announce changes what the others are told about this node.
func (p *Pool) Announce(change func(*Meta)) {
	if p.changeSelf(change) {
		// This only stops waiting for the broadcast, which goes on.
		_ = p.list.UpdateNode(time.Millisecond)
	}
}

// Tried is closed once every seed has been tried.
func (p *Pool) Tried() <-chan struct{} { return p.tried }

// Close tells the others that this node is leaving, and stops.
func (p *Pool) Close() error {
	p.stop()
	_ = p.list.Leave(300 * time.Millisecond) // if nobody hears it, they find out by probing
	err := p.list.Shutdown()
	p.wg.Wait()
	return err
}

// keepJoining never ends: names may resolve late, and memberlist forgets a dead
// node, so nothing else would heal a long partition.
func (p *Pool) keepJoining(ctx context.Context) {
	p.joinAll(ctx)
	close(p.tried)
	for pause := 100 * time.Millisecond; wait.Tick(ctx, pause); pause = min(2*pause, time.Second) {
		p.joinAll(ctx)
	}
}

func (p *Pool) joinAll(ctx context.Context) {
	var wg sync.WaitGroup
	for _, seed := range p.cfg.Seeds() {
		wg.Go(func() {
			switch err := p.join(ctx, seed); {
			case err == nil, ctx.Err() != nil:
			case logging.IsAboutKeys(err.Error()):
				p.cfg.Log.Warn("cannot join a node: its --cluster-secret differs, or only one side has one", "address", seed, "error", err)
			default:
				p.cfg.Log.Info("cannot join a node yet; still trying", "address", seed, "error", err)
			}
		})
	}
	wg.Wait()
}

func (p *Pool) join(ctx context.Context, seed string) error {
	host, port, err := net.SplitHostPort(seed)
	if err != nil {
		return err
	}
	lookup, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	ips, err := net.DefaultResolver.LookupHost(lookup, host)
	if err != nil {
		return err
	}

	var failures error
	reached := false
	for _, ip := range ips {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		addr := net.JoinHostPort(ip, port)
		if p.aliveAt(addr) {
			reached = true
		} else if _, err := p.list.Join([]string{addr}); err != nil {
			failures = errors.Unwrap(err) // the one cause in a list
		}
	}
	if reached {
		return nil // such as the IPv6 twin of a name whose IPv4 address answers
	}
	return failures
}

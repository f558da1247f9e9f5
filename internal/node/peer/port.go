// Package peer is the node-to-node port. It carries Raft, and HTTP for
// forwarding and chunks. Nodes are dialled by instance, never by address, and a
// handshake makes sure that the right instance of the right cluster answered.
package peer

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/rookery-store/rookery/internal/node/datadir"
)

const handshakeTimeout = 2 * time.Second

// A silent peer is given up in about seven seconds.
var tcpKeepAlive = net.KeepAliveConfig{Enable: true, Idle: 2 * time.Second, Interval: time.Second, Count: 5}

// Config connects a Port to its node.
type Config struct {
	Dir *datadir.Dir
	Log *slog.Logger
	// ChunkStore must be the same at both ends of a connection.
	ChunkStore string
	// TLS is nil in a cluster without a secret.
	TLS *tls.Config
	// Resolve returns the address at which an instance was last seen.
	Resolve func(instance string) (string, bool)
	// Adopt makes a blank node part of a cluster, unless it has one.
	Adopt func(clusterID string) error
}

// Port accepts and makes connections between nodes. All methods may overlap.
type Port struct {
	cfg             Config
	tcp             net.Listener
	listeners       map[Channel]*listener
	ctx             context.Context
	cancel          context.CancelFunc
	wrongInstanceAt atomic.Pointer[time.Time]

	mu    sync.Mutex
	conns map[*conn]struct{}
}

// Listen binds addr. Connections wait until Serve is called.
func Listen(addr string, cfg Config) (*Port, error) {
	tcp, err := (&net.ListenConfig{KeepAliveConfig: tcpKeepAlive}).Listen(context.Background(), "tcp", addr)
	if err != nil {
		return nil, err
	}
	p := &Port{cfg: cfg, tcp: tcp, conns: map[*conn]struct{}{}}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	p.listeners = map[Channel]*listener{Raft: p.newListener(), HTTP: p.newListener()}
	return p, nil
}

// Addr returns the bound address.
func (p *Port) Addr() net.Addr { return p.tcp.Addr() }

// Listener returns the accepted connections of a channel.
func (p *Port) Listener(channel Channel) net.Listener { return p.listeners[channel] }

// Serve accepts connections until Close.
func (p *Port) Serve() {
	for p.ctx.Err() == nil {
		tcp, err := p.tcp.Accept()
		if err != nil {
			time.Sleep(10 * time.Millisecond) // out of descriptors, or closed
			continue
		}
		go p.handshake(p.track(tcp, ""))
	}
}

func (p *Port) handshake(c *conn) {
	_ = c.SetDeadline(time.Now().Add(handshakeTimeout))
	stream := p.wrapTLS(c, tls.Server)
	g, err := readGreeting(stream)
	if err != nil {
		p.noteFailure(c.RemoteAddr(), err)
		if errors.Is(err, errWrongProtocol) || errors.As(err, new(tls.RecordHeaderError)) {
			_ = greeting{Refusal: "only one of the two nodes has a --cluster-secret"}.write(c) // so that it can say why too
		}
		c.Close()
		return
	}
	if err := p.checkGreeting(g); err != nil {
		p.cfg.Log.Warn("refused a connection from another node", "node", g.From, "from", c.RemoteAddr(), "reason", err)
		_ = greeting{Refusal: err.Error()}.write(stream)
		c.Close()
		return
	}
	err = greeting{}.write(stream)
	p.establish(c, g.Channel)
	if err != nil || !p.listeners[g.Channel].deliver(stream) {
		c.Close()
	}
}

// DialError says that nothing was sent, because no connection could be made.
type DialError struct{ Err error }

func (e *DialError) Error() string { return e.Err.Error() }

func (e *DialError) Unwrap() error { return e.Err }

// IsGone reports whether err shows that an instance is no longer at its
// address, as opposed to slow or cut off.
func IsGone(err error) bool {
	return errors.Is(err, syscall.ECONNREFUSED) || errors.Is(err, errRefused)
}

// Dial connects to an instance. Its errors are of type *DialError.
func (p *Port) Dial(ctx context.Context, channel Channel, instance string) (net.Conn, error) {
	return p.dial(ctx, p.greetingFor(channel, instance))
}

func (p *Port) dial(ctx context.Context, g greeting) (net.Conn, error) {
	addr, known := p.cfg.Resolve(g.To)
	if !known {
		return nil, &DialError{errors.New("gossip has not found the node's address")}
	}
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	defer context.AfterFunc(p.ctx, cancel)()

	tcp, err := (&net.Dialer{KeepAliveConfig: tcpKeepAlive}).DialContext(ctx, "tcp", addr)
	if err != nil {
		return nil, &DialError{err}
	}
	c := p.track(tcp, g.To)
	_ = c.SetDeadline(time.Now().Add(handshakeTimeout))
	stream := p.wrapTLS(c, tls.Client)
	if err := g.exchange(stream); err != nil {
		p.noteFailure(c.RemoteAddr(), err)
		c.Close()
		return nil, &DialError{fmt.Errorf("handshake with %s: %w", addr, err)}
	}
	p.establish(c, g.Channel)
	return stream, nil
}

// Close stops accepting, and ends every connection.
func (p *Port) Close() error {
	p.cancel()
	err := p.tcp.Close()
	p.closeWhere(func(*conn) bool { return true })
	return err
}

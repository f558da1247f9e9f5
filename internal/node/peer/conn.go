package peer

import (
	"context"
	"net"
	"time"
)

// conn is a connection that its Port can find and close.
type conn struct {
	net.Conn
	port *Port
	// instance is the node that was dialled, and empty for an accepted connection.
	instance string
	channel  Channel // guarded by port.mu
}

func (p *Port) track(tcp net.Conn, instance string) *conn {
	c := &conn{Conn: tcp, port: p, instance: instance}
	p.mu.Lock()
	p.conns[c] = struct{}{}
	p.mu.Unlock()
	if p.ctx.Err() != nil {
		c.Close()
	}
	return c
}

func (p *Port) establish(c *conn, channel Channel) {
	_ = c.SetDeadline(time.Time{})
	p.mu.Lock()
	defer p.mu.Unlock()
	c.channel = channel
}

func (c *conn) Close() error {
	c.port.mu.Lock()
	delete(c.port.conns, c)
	c.port.mu.Unlock()
	return c.Conn.Close()
}

// Drop closes the connections of a channel that were made to an instance, or
// for "" the ones that were accepted. Calls that are stuck on them fail.
func (p *Port) Drop(channel Channel, instance string) {
	p.closeWhere(func(c *conn) bool { return c.channel == channel && c.instance == instance })
}

// HasRaftCaller reports whether an accepted connection carries Raft, or may be about to.
func (p *Port) HasRaftCaller() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	for c := range p.conns {
		if c.instance == "" && c.channel != HTTP {
			return true
		}
	}
	return false
}

func (p *Port) closeWhere(match func(*conn) bool) {
	var matched []*conn
	p.mu.Lock()
	for c := range p.conns {
		if match(c) {
			matched = append(matched, c)
		}
	}
	p.mu.Unlock()
	for _, c := range matched {
		c.Close()
	}
}

// listener hands out the accepted connections of one channel.
type listener struct {
	addr   net.Addr
	conns  chan net.Conn
	closed <-chan struct{}
	cancel context.CancelFunc
}

func (p *Port) newListener() *listener {
	ctx, cancel := context.WithCancel(p.ctx)
	return &listener{addr: p.Addr(), conns: make(chan net.Conn), closed: ctx.Done(), cancel: cancel}
}

func (l *listener) deliver(c net.Conn) bool {
	select {
	case l.conns <- c:
		return true
	case <-l.closed:
		return false
	}
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case c := <-l.conns:
		return c, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *listener) Close() error {
	l.cancel()
	return nil
}

func (l *listener) Addr() net.Addr { return l.addr }

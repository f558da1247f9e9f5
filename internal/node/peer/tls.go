package peer

import (
	"crypto/tls"
	"errors"
	"net"
)

// errWrongProtocol is what a node without a secret gets from TLS, or from another
// program.
var errWrongProtocol = errors.New("the other side does not speak Rookery's protocol in the clear")

// tlsConn closes without sending close_notify, which would block on a peer that is not
// reading. Everything sent between nodes carries its own length, so truncation shows.
type tlsConn struct{ *tls.Conn }

func (s tlsConn) Close() error { return s.NetConn().Close() }

// wrapTLS puts TLS on a connection, if the cluster has a secret. The first read
// or write makes the handshake.
func (p *Port) wrapTLS(c *conn, role func(net.Conn, *tls.Config) *tls.Conn) net.Conn {
	if p.cfg.TLS == nil {
		return c
	}
	return tlsConn{role(c, p.cfg.TLS)}
}

// noteFailure tells the operator of a handshake that failed over the secret.
func (p *Port) noteFailure(with net.Addr, err error) {
	alert, isNetError := errors.AsType[*net.OpError](err)
	switch {
	case errors.As(err, new(*tls.CertificateVerificationError)), isNetError && alert.Op == "remote error":
		p.cfg.Log.Warn("a connection between nodes failed: the other has another --cluster-secret", "peer", with, "error", err)
	case errors.As(err, new(tls.RecordHeaderError)), errors.Is(err, errWrongProtocol):
		p.cfg.Log.Warn("a connection between nodes failed: only one has a --cluster-secret, or the other is not a node", "peer", with)
	default:
		p.cfg.Log.Debug("a connection between nodes ended before its handshake", "peer", with, "error", err)
	}
}

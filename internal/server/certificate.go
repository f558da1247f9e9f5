package server

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/rookery-store/rookery/internal/base/textfile"
)

// certificate is the one for clients, as its files last held a valid pair.
type certificate struct {
	certFile, keyFile string
	// seen is the content of both files. Times say nothing of a swapped link.
	seen    string
	current atomic.Pointer[tls.Certificate]
}

// load reports whether it has put another certificate in use.
func (c *certificate) load() (bool, error) {
	cert, certErr := textfile.Read(c.certFile)
	key, keyErr := textfile.Read(c.keyFile)
	content := cert + key
	if c.current.Load() != nil && content == c.seen {
		return false, nil
	}
	c.seen = content
	pair, err := tls.X509KeyPair([]byte(cert), []byte(key))
	err = cmp.Or(certErr, keyErr, err)
	if err != nil {
		return false, fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	c.current.Store(&pair)
	return true, nil
}

func (c *certificate) config() *tls.Config {
	return &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return c.current.Load(), nil },
	}
}

func (c *certificate) reload(log *slog.Logger) {
	if changed, err := c.load(); err != nil {
		log.Warn("keeping the old TLS certificate", "error", err)
	} else if changed {
		log.Info("loaded a new TLS certificate", "expires", c.current.Load().Leaf.NotAfter)
	}
}

// expiry returns the Unix time at which the first certificate of the chain to expire does.
func (c *certificate) expiry() uint64 {
	pair := c.current.Load()
	first := pair.Leaf.NotAfter
	for _, der := range pair.Certificate[1:] {
		if issuer, err := x509.ParseCertificate(der); err == nil && issuer.NotAfter.Before(first) {
			first = issuer.NotAfter
		}
	}
	return uint64(max(1, first.Unix()))
}

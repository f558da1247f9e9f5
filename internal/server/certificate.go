package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/rookery-store/rookery/internal/base/textfile"
	"github.com/rookery-store/rookery/internal/base/wait"
)

const certificateInterval = time.Second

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

// follow reloads the files when they change, until ctx ends.
func (c *certificate) follow(ctx context.Context, log *slog.Logger) {
	for wait.For(ctx, certificateInterval) {
		if changed, err := c.load(); err != nil {
			log.Warn("keeping the old TLS certificate", "error", err)
		} else if changed {
			log.Info("loaded a new TLS certificate", "expires", c.current.Load().Leaf.NotAfter)
		}
	}
}

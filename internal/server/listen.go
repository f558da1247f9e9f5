package server

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"
)

// httpPorts is where a node serves HTTP. probes and cert are nil unless asked for.
type httpPorts struct {
	clients, probes net.Listener
	cert            *certificate
}

func listen(cfg Config) (p httpPorts, err error) {
	p.clients, err = net.Listen("tcp", cfg.HTTPAddr)
	if err != nil {
		return p, fmt.Errorf("http address: %w", err)
	}
	if cfg.TLSCert != "" {
		p.cert = &certificate{certFile: cfg.TLSCert, keyFile: cfg.TLSKey}
		if _, err := p.cert.load(); err != nil {
			p.close()
			return p, err
		}
		p.clients = tls.NewListener(p.clients, p.cert.config())
	}
	if cfg.MetricsAddr != "" {
		p.probes, err = net.Listen("tcp", cfg.MetricsAddr)
		if err != nil {
			p.close()
			return p, fmt.Errorf("metrics address: %w", err)
		}
	}
	return p, nil
}

func (p httpPorts) url() string {
	if p.cert != nil {
		return "https://" + p.clients.Addr().String()
	}
	return "http://" + p.clients.Addr().String()
}

func (p httpPorts) close() {
	p.clients.Close()
	if p.probes != nil {
		p.probes.Close()
	}
}

func newHTTPServer(cfg Config, handler http.Handler) *http.Server {
	return &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: cfg.API.ClientTimeout,
		MaxHeaderBytes:    128 << 10, // room for a query of 1,000 hashes
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          slog.NewLogLogger(cfg.Log.Handler(), slog.LevelWarn),
	}
}

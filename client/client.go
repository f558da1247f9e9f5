// Package client is the Go client for Rookery: contexts, roosts and rollouts.
//
// A Client takes the URLs of several nodes and uses whichever answers. It
// repeats a request that fails for a passing reason, and sends an idempotency
// key with each write that could otherwise take effect twice. Reads are
// linearizable.
//
// Structs may gain fields in later releases, so give field names in literals.
package client

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/rookery-store/rookery/internal/request/failover"
)

const defaultRetryFor = 15 * time.Second

// Config says how to reach a cluster.
type Config struct {
	// URLs holds the base URL of one or more nodes, or of a load balancer.
	URLs []string
	// APIKey is sent with every request, if it is set.
	APIKey string
	// Transport makes the requests. Set it for a private CA or a proxy.
	Transport http.RoundTripper
	// RetryFor is how long after its first failure a request is still repeated;
	// 15 seconds by default. Every node is tried once in any case.
	RetryFor time.Duration
}

// Client calls a Rookery cluster. It is safe for concurrent use.
type Client struct {
	nodes   failover.Nodes
	appends appendQueue
	windows windowCache
}

// New returns a Client. It makes no request.
func New(cfg Config) (*Client, error) {
	if len(cfg.URLs) == 0 {
		return nil, errors.New("the URL of at least one node is needed")
	}
	bases := make([]string, len(cfg.URLs))
	for i, text := range cfg.URLs {
		u, err := url.Parse(text)
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.RawQuery != "" || u.Fragment != "" || u.User != nil {
			return nil, fmt.Errorf("URL %d is not of the form http://rookery.example:4000", i+1)
		}
		bases[i] = strings.TrimRight(text, "/")
	}
	cfg.URLs = bases
	if strings.ContainsFunc(cfg.APIKey, func(r rune) bool { return r < ' ' || r == 0x7f }) {
		return nil, errors.New("the API key contains a control character")
	}
	if cfg.RetryFor == 0 {
		cfg.RetryFor = defaultRetryFor
	}
	if cfg.Transport == nil {
		cfg.Transport = defaultTransport
	}
	return &Client{nodes: failover.Nodes{
		URLs:      cfg.URLs,
		APIKey:    cfg.APIKey,
		Transport: cfg.Transport,
		RetryFor:  cfg.RetryFor,
		NewError:  newError,
	}}, nil
}

// Without pings, HTTP/2 would keep sending requests down one connection that has gone silent.
var defaultTransport = &http.Transport{
	Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: 64, IdleConnTimeout: time.Minute,
	HTTP2: &http.HTTP2Config{SendPingTimeout: 5 * time.Second, PingTimeout: 5 * time.Second},
}

package api_test

import (
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"

	"github.com/rookery-store/rookery/api"
)

const (
	proxyPeer  = "10.0.0.1:4000"
	directPeer = "192.0.2.1:4000"
)

func behindProxies(c *api.Config) {
	c.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}
}

// getFrom acts as if a peer had sent a GET to a host.
func (n *node) getFrom(peer, host, target string, headers ...string) *response {
	n.t.Helper()
	req := httptest.NewRequestWithContext(n.t.Context(), http.MethodGet, target, nil)
	req.RemoteAddr, req.Host, req.Header = peer, host, headerOf(headers)
	return n.serve(req)
}

func TestForeignHostIsRefusedOnLoopbackWithoutAKey(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	open := l.reconfigured(func(c *api.Config) { c.RootKey, c.Loopback, c.PublicURL = nil, true, "https://store.test" })
	for _, host := range []string{"localhost", "LOCALHOST.:80", "a.localhost:1", "127.0.0.1:4000", "[::1]:4000", "store.test:443"} {
		open.getFrom(directPeer, host, whoami).is(200)
	}
	for _, host := range []string{"other.test", "localhost.other.test", "notlocalhost", "127.0.0.1.other.test", "192.0.2.1:4000"} {
		for _, target := range []string{whoami, chat, "/metrics"} {
			open.getFrom(directPeer, host, target, "X-Forwarded-Host: localhost").fails(403, "forbidden", "Host")
		}
	}
	l.reconfigured(func(c *api.Config) { c.Loopback = true }).getFrom(directPeer, "other.test", whoami, bearer(rootSecret)).is(200)
	l.reconfigured(func(c *api.Config) { c.RootKey = nil }).getFrom(directPeer, "other.test", whoami).is(200)
}

func TestOnlyTrustedProxiesSetTheBaseURL(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	check := func(n *node, peer, proto, host, want string) {
		t.Helper()
		n.getFrom(peer, "node.test", whoami, "X-Forwarded-Proto: "+proto, "X-Forwarded-Host: "+host).
			has(`{"docsUrl":"%s/docs/errors#unauthorized"}`, want)
	}
	proxied := l.reconfigured(behindProxies)
	check(proxied, proxyPeer, "https", "front.test:8443", "https://front.test:8443")
	check(proxied, proxyPeer, "http, https", "claimed.test, front.test", "https://front.test")
	check(proxied, proxyPeer, "ftp", "front.test/path", "http://node.test")
	check(proxied, directPeer, "https", "front.test", "http://node.test")
	check(l.node, proxyPeer, "https", "front.test", "http://node.test")
	public := l.reconfigured(func(c *api.Config) { behindProxies(c); c.PublicURL = "https://store.test" })
	check(public, proxyPeer, "http", "front.test", "https://store.test")
}

// The rate limit of callers without a key shows whom the node takes them for.
func TestOnlyTrustedProxiesNameTheClient(t *testing.T) {
	t.Parallel()
	n := startLocked(t).reconfigured(func(c *api.Config) { behindProxies(c); c.KeyRateLimit = onlyOne })
	from := func(peer, chain string) *response {
		return n.getFrom(peer, "node.test", "/api/version", "X-Forwarded-For: "+chain)
	}
	from(directPeer, "198.51.100.1").is(200)
	from(directPeer, "198.51.100.2").is(429)

	from(proxyPeer, "198.51.100.1").is(200)
	from(proxyPeer, "198.51.100.2").is(200)
	from(proxyPeer, "198.51.100.1, 10.0.0.2").is(429)
	from(proxyPeer, "198.51.100.3, 198.51.100.1").is(429)
}

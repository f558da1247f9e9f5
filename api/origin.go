package api

import (
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/rookery-store/rookery/internal/request/input"
)

var hostAndPort = regexp.MustCompile(`^(?:[A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(?::[0-9]{1,5})?$`)

// checkHost stops DNS rebinding. A node on loopback that asks for no key would
// otherwise serve any web page whose name has been pointed at 127.0.0.1.
func (c *call) checkHost() error {
	if !c.Loopback || c.RootKey != "" {
		return nil
	}
	name := strings.TrimSuffix(strings.ToLower((&url.URL{Host: c.req.Host}).Hostname()), ".")
	if name == "localhost" || name == "" || strings.HasSuffix(name, ".localhost") {
		return nil
	}
	if ip, err := netip.ParseAddr(name); err == nil && ip.Unmap().IsLoopback() {
		return nil
	}
	if public, err := url.Parse(c.PublicURL); err == nil && strings.EqualFold(public.Hostname(), name) {
		return nil
	}
	return forbidden.with("the Host " + input.Quote(c.req.Host) + " is not this machine; use localhost, or start the node with --api-key or --public-url")
}

func (c *call) trusts(ip netip.Addr) bool {
	return slices.ContainsFunc(c.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(ip) })
}

func (c *call) peerAddr() netip.Addr {
	addr, _ := netip.ParseAddrPort(c.req.RemoteAddr) // the zero address is in no prefix
	return addr.Addr().Unmap().WithZone("")
}

// forwarded returns the entries of an X-Forwarded header, the nearest proxy's
// last, or none unless that proxy is trusted.
func (c *call) forwarded(header string) []string {
	values := c.req.Header.Values(header)
	if len(values) == 0 || !c.trusts(c.peerAddr()) {
		return nil
	}
	return strings.FieldsFunc(strings.Join(values, ","), func(r rune) bool { return r == ',' || r == ' ' })
}

// clientAddr goes back through trusted proxies only: what lies before the first
// of them is the client's own word.
func (c *call) clientAddr() netip.Addr {
	addr := c.peerAddr()
	for _, entry := range slices.Backward(c.forwarded("X-Forwarded-For")) {
		before, err := netip.ParseAddr(entry)
		if err != nil || !c.trusts(addr) {
			break
		}
		addr = before.Unmap().WithZone("")
	}
	return addr
}

// baseURL is what the absolute URLs in a response start with.
func (c *call) baseURL() string {
	if c.PublicURL != "" {
		return c.PublicURL
	}
	scheme, host := "http", c.req.Host
	if c.req.TLS != nil {
		scheme = "https"
	}
	for _, sent := range c.forwarded("X-Forwarded-Proto") {
		if sent == "http" || sent == "https" {
			scheme = sent
		}
	}
	for _, sent := range c.forwarded("X-Forwarded-Host") {
		if hostAndPort.MatchString(sent) {
			host = sent
		}
	}
	return scheme + "://" + host
}

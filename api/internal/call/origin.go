package call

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
func (c *Call) checkHost() error {
	if !c.Loopback || c.RootKey != nil {
		return nil
	}
	name := strings.TrimSuffix(strings.ToLower((&url.URL{Host: c.Req.Host}).Hostname()), ".")
	if name == "localhost" || name == "" || strings.HasSuffix(name, ".localhost") {
		return nil
	}
	if ip, err := netip.ParseAddr(name); err == nil && ip.Unmap().IsLoopback() {
		return nil
	}
	if public, err := url.Parse(c.PublicURL); err == nil && strings.EqualFold(public.Hostname(), name) {
		return nil
	}
	return Forbidden.With("the Host " + input.Quote(c.Req.Host) + " is not this machine; use localhost, or start the node with --api-key or --public-url")
}

func (c *Call) trusts(ip netip.Addr) bool {
	return slices.ContainsFunc(c.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(ip) })
}

func (c *Call) peerAddr() netip.Addr {
	addr, _ := netip.ParseAddrPort(c.Req.RemoteAddr) // the zero address is in no prefix
	return addr.Addr().Unmap().WithZone("")
}

// forwarded returns the entries of an X-Forwarded header, the nearest proxy's
// last, or none unless that proxy is trusted.
func (c *Call) forwarded(header string) []string {
	values := c.Req.Header.Values(header)
	if len(values) == 0 || !c.trusts(c.peerAddr()) {
		return nil
	}
	return strings.FieldsFunc(strings.Join(values, ","), func(r rune) bool { return r == ',' || r == ' ' })
}

// clientAddr goes back through trusted proxies only: what lies before the first
// of them is the client's own word.
func (c *Call) clientAddr() netip.Addr {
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

// BaseURL is what the absolute URLs in a response start with.
func (c *Call) BaseURL() string {
	if c.PublicURL != "" {
		return c.PublicURL
	}
	scheme, host := "http", c.Req.Host
	if c.Req.TLS != nil {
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

package main

import (
	"fmt"
	"math"
	"net"
	"net/netip"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/pflag"

	"github.com/rookery-store/rookery/internal/node/secret"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/server"
)

type securityFlags struct {
	apiKey, secret, altSecret secretFlag
	insecure                  bool
	proxies                   []string
}

func (f *securityFlags) register(flags *pflag.FlagSet, cfg *server.Config) {
	f.apiKey.register(flags, "api-key", "root key; turns authentication on")
	f.secret.register(flags, "cluster-secret", "32 or more characters that all nodes share; encrypts and authenticates their traffic")
	f.altSecret.register(flags, "cluster-secret-alt", "another secret to accept while the secret is being changed")
	flags.BoolVar(&f.insecure, "insecure", false, "listen beyond loopback without --api-key or --cluster-secret")
	flags.StringVar(&cfg.TLSCert, "tls-cert", "", "PEM certificate chain for clients; reloaded when it changes")
	flags.StringVar(&cfg.TLSKey, "tls-key", "", "PEM private key of --tls-cert")
	flags.StringSliceVar(&f.proxies, "trusted-proxies", nil, "IPs or CIDR ranges whose X-Forwarded-* headers are believed")
	flags.Float64Var(&cfg.API.RateLimit, "rate-limit", 0, "requests a second that this node takes in all (default: no limit)")
	flags.Float64Var(&cfg.API.KeyRateLimit, "key-rate-limit", 0, "requests a second that this node takes from each key (default: no limit)")
	flags.DurationVar(&cfg.API.ClientTimeout, "client-timeout", 15*time.Second, "time after which a client that has stalled is cut off")
}

func (f *securityFlags) apply(cfg *server.Config) (err error) {
	rootKey, err := f.apiKey.read()
	if err != nil {
		return err
	}
	cfg.API.RootKey = access.NewRootKey(rootKey)
	cfg.ReadRootKey = f.apiKey.read
	cfg.Cluster.Secrets, err = f.clusterSecrets()
	if err != nil {
		return err
	}
	cfg.API.TrustedProxies, err = parseProxies(f.proxies)
	if err != nil {
		return err
	}
	isRate := func(r float64) bool { return r >= 0 && r <= math.MaxInt32 }
	switch {
	case (cfg.TLSCert == "") != (cfg.TLSKey == ""):
		return usage("--tls-cert and --tls-key go together")
	case !isRate(cfg.API.RateLimit) || !isRate(cfg.API.KeyRateLimit):
		return usage("--rate-limit and --key-rate-limit are requests a second, or 0 for no limit")
	case cfg.API.ClientTimeout < leastTimeout:
		return usage("--client-timeout must be at least " + leastTimeout.String())
	case f.insecure:
		return nil
	}
	return checkExposure(cfg)
}

func (f *securityFlags) clusterSecrets() (secrets []string, err error) {
	for i, flag := range []*secretFlag{&f.secret, &f.altSecret} {
		switch value, err := flag.read(); {
		case err != nil:
			return nil, err
		case value == "":
		case utf8.RuneCountInString(value) < secret.MinLength:
			return nil, usage(fmt.Sprintf("--%s must have at least %d characters; rookery secret FILE makes one", flag.name, secret.MinLength))
		case len(secrets) < i:
			return nil, usage("--cluster-secret-alt needs --cluster-secret")
		default:
			secrets = append(secrets, value)
		}
	}
	return secrets, nil
}

// checkExposure names everything that is missing at once.
func checkExposure(cfg *server.Config) error {
	var faults []string
	if cfg.API.RootKey == nil && !isLoopback(cfg.HTTPAddr) {
		faults = append(faults, "--http-addr "+cfg.HTTPAddr+" is beyond loopback, so set --api-key or --api-key-file")
	}
	if c := cfg.Cluster; c.Secrets == nil && (!isLoopback(c.RaftAddr) || !isLoopback(c.GossipAddr)) {
		faults = append(faults, "--raft-addr or --gossip-addr is beyond loopback, so set --cluster-secret or --cluster-secret-file")
	}
	if faults == nil {
		return nil
	}
	return usage(strings.Join(faults, "; ") + "; or pass --insecure on a network that you trust")
}

func isLoopback(addr string) bool {
	resolved, err := net.ResolveTCPAddr("tcp", addr)
	return err == nil && resolved.IP.IsLoopback()
}

func parseProxies(list []string) (prefixes []netip.Prefix, err error) {
	for _, text := range list {
		prefix, err := netip.ParsePrefix(strings.TrimSpace(text))
		if ip, notIP := netip.ParseAddr(strings.TrimSpace(text)); notIP == nil {
			prefix, err = ip.Unmap().Prefix(ip.Unmap().BitLen())
		}
		if err != nil {
			return nil, usage(fmt.Sprintf("--trusted-proxies takes IPs and CIDR ranges, not %q", text))
		}
		prefixes = append(prefixes, prefix)
	}
	return prefixes, nil
}

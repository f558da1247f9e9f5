package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/base/textfile"
	"github.com/rookery-store/rookery/internal/cli/admin"
)

// remote is a command's way to a running cluster, and to its own output.
type remote struct {
	urls     []string
	apiKey   secretFlag
	caCert   string
	retryFor time.Duration
	json     bool

	// These are set by the time that the command runs.
	ctx    context.Context
	out    io.Writer
	client *client.Client
	admin  admin.Client
}

// remoteCommand adds the flags of commands that call a cluster.
func remoteCommand(cmd *cobra.Command, run func(r *remote, args []string) error) *cobra.Command {
	r := new(remote)
	flags := cmd.Flags()
	flags.StringSliceVar(&r.urls, "url", []string{"http://127.0.0.1:4000"}, "URL of a node, or of several to fail over between")
	r.apiKey.register(flags, "api-key", "key to send with each request")
	flags.StringVar(&r.caCert, "ca-cert", "", "PEM file of the authorities to trust for https (default: the system's)")
	flags.DurationVar(&r.retryFor, "retry-for", 5*time.Second, "how long to keep trying a request that fails for a passing reason")
	flags.BoolVar(&r.json, "json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		r.ctx, r.out = cmd.Context(), cmd.OutOrStdout()
		if err := r.connect(); err != nil {
			return err
		}
		err := run(r, args)
		if isUnauthenticated(err) && r.apiKey.value == "" && r.apiKey.file == "" {
			return errors.New("the cluster wants a key; pass --api-key or --api-key-file, or set ROOKERY_API_KEY")
		}
		return err
	}
	return cmd
}

func isUnauthenticated(err error) bool {
	refusal, ok := errors.AsType[*client.Error](err)
	return ok && refusal.Status == http.StatusUnauthorized
}

func (r *remote) connect() (err error) {
	for i, text := range r.urls {
		r.urls[i], err = baseURL("url", text)
		if err != nil {
			return err
		}
	}
	key, keyErr := r.apiKey.read()
	transport, err := newTransport(r.caCert)
	if err := cmp.Or(keyErr, err); err != nil {
		return err
	}
	// To the client, a RetryFor of zero means its default.
	cfg := client.Config{URLs: r.urls, APIKey: key, Transport: transport, RetryFor: max(r.retryFor, 1)}
	if r.apiKey.file != "" {
		cfg.Transport = &keyReloader{flag: r.apiKey, next: transport}
	}
	r.client, err = client.New(cfg)
	if err != nil {
		return usageError{err}
	}
	r.admin = admin.New(cfg)
	return nil
}

func newTransport(caCert string) (*http.Transport, error) {
	t := &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         (&net.Dialer{Timeout: 3 * time.Second, KeepAlive: 5 * time.Second}).DialContext,
		TLSHandshakeTimeout: 5 * time.Second,
		MaxIdleConnsPerHost: 64,
	}
	if caCert == "" {
		return t, nil
	}
	pem, err := textfile.Read(caCert)
	if err != nil {
		return nil, fmt.Errorf("--ca-cert: %w", err)
	}
	t.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
	if !t.TLSClientConfig.RootCAs.AppendCertsFromPEM([]byte(pem)) {
		return nil, usage("--ca-cert: " + caCert + " holds no PEM certificate")
	}
	return t, nil
}

// Package api serves Rookery's HTTP routes. It puts together the groups of routes in
// api/internal, and adds the metrics and the web pages. Package call has what all
// routes share, and says how a request is served.
package api

import (
	"net/http"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/api/internal/contexts"
	"github.com/rookery-store/rookery/api/internal/operator"
	"github.com/rookery-store/rookery/api/internal/roosts"
)

// Config is what the routes are served from.
type Config = call.Config

// New returns the handler for all routes.
func New(cfg Config) http.Handler { return call.NewHandler(cfg, routes(cfg.Metrics)) }

// routes are tried in order, so the busiest come first. Each is described in openapi.yaml.
func routes(registry *prometheus.Registry) []call.Route {
	return slices.Concat(contexts.Routes(registry), roosts.Routes(registry), operator.Routes(), pageRoutes(registry))
}

func pageRoutes(registry *prometheus.Registry) []call.Route {
	metrics := promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	getMetrics := func(c *call.Call) error {
		metrics.ServeHTTP(&c.W, c.Req)
		return nil
	}
	return []call.Route{
		call.Get("/metrics", getMetrics, call.NoKey),
		call.Get("/openapi.json", getOpenAPI, call.NoKey),
		call.Get("/", fromRoot, call.NoKey),
		call.Get("/ui", toStatusPage, call.NoKey),
		call.Get("/ui/", getStatusPage, call.NoKey),
		call.Get("/ui/{file}", getStatusPage, call.NoKey),
		call.Get(call.ErrorPagePath, getErrorPage, call.NoKey),
	}
}

// OnlyProbes limits a handler to health and metrics, for a port without TLS.
func OnlyProbes(all http.Handler) http.Handler {
	probes := http.NewServeMux()
	for _, path := range []string{"/health/live", "/health/ready", "/metrics"} {
		probes.Handle("GET "+path, all)
	}
	return probes
}

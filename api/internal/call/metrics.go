package call

import (
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

type metrics struct {
	requests  *prometheus.CounterVec
	seconds   *prometheus.HistogramVec
	conflicts *prometheus.CounterVec
}

func newMetrics(registry *prometheus.Registry) *metrics {
	m := &metrics{
		conflicts: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "rookery_conflicts_total", Help: "Requests to this node whose guard did not match.",
		}, []string{"guard"}),
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "rookery_http_requests_total", Help: "HTTP requests that this node has answered.",
		}, []string{"route", "method", "status"}),
		seconds: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "rookery_http_request_duration_seconds", Help: "Time taken to answer HTTP requests.",
			Buckets: prometheus.ExponentialBuckets(0.00025, 2, 16),
		}, []string{"route", "method"}),
	}
	registry.MustRegister(m.requests, m.seconds, m.conflicts)
	return m
}

// knownMethod keeps a method that a client made up out of labels and logs.
func knownMethod(method string) string {
	if slices.Contains(httpMethods, method) {
		return method
	}
	return "other"
}

// observe takes the route's template, so that no label holds a client's text.
func (m *metrics) observe(route, method string, status int, took time.Duration) {
	method = knownMethod(method)
	m.requests.WithLabelValues(route, method, strconv.Itoa(status)).Inc()
	m.seconds.WithLabelValues(route, method).Observe(took.Seconds())
}

// NewCounter registers a counter for Count.
func NewCounter(registry *prometheus.Registry, name, help string) prometheus.Counter {
	return promauto.With(registry).NewCounter(prometheus.CounterOpts{Name: name, Help: help})
}

// Count adds to a counter, unless the request repeated an earlier one and so did nothing.
// Only the node that took the request counts it, so a sum over the nodes is right.
func (c *Call) Count(counter prometheus.Counter, n uint64) {
	if c.W.Header().Get(ReplayedHeader) == "" {
		counter.Add(float64(n))
	}
}

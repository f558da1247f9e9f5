package api

import (
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/rookery-store/rookery/fsm"
)

type metrics struct {
	requests *prometheus.CounterVec
	seconds  *prometheus.HistogramVec
	page     http.Handler

	// An event is counted by the node that took its request, so once in the cluster.
	appends, tokens, compactions, publishes, pointerMoves prometheus.Counter
	conflicts                                             *prometheus.CounterVec
}

func newMetrics(registry *prometheus.Registry) *metrics {
	counter := func(name, help string) prometheus.Counter {
		return promauto.With(registry).NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	m := &metrics{
		appends:      counter("rookery_appends_total", "Messages appended through this node."),
		tokens:       counter("rookery_appended_tokens_total", "Tokens in the messages appended through this node."),
		compactions:  counter("rookery_compactions_total", "Windows compacted through this node."),
		publishes:    counter("rookery_publishes_total", "New versions published through this node."),
		pointerMoves: counter("rookery_pointer_moves_total", "Publishes and rollbacks through this node that changed a current version."),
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
		page: promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
	}
	registry.MustRegister(m.requests, m.seconds, m.conflicts)
	m.conflicts.WithLabelValues(ifVersion)
	m.conflicts.WithLabelValues(expectedCurrent)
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

// count leaves out a replay, which did nothing.
func (c *call) count(counter prometheus.Counter, n uint64) {
	if c.w.Header().Get(replayedHeader) == "" {
		counter.Add(float64(n))
	}
}

func (c *call) countPointer(p fsm.Pointer) {
	if p.Created {
		c.count(c.metrics.publishes, 1)
	}
	if p.Moved {
		c.count(c.metrics.pointerMoves, 1)
	}
}

func (c *call) getMetrics() error {
	c.metrics.page.ServeHTTP(&c.w, c.req)
	return nil
}

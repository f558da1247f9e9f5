// Package call holds what all routes share: keys, limits, bodies, errors and paging.
//
// Each request becomes a Call. admit checks its host, key, rate and permission.
// Then the route's Handler parses it, turns it into a command for Write or a query
// for Read, and answers with Reply.
package call

import (
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/gorilla/mux"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/ratelimit"
	"github.com/rookery-store/rookery/internal/roosts/chunks"
)

// Config is what the routes are served from.
type Config struct {
	Node   *cluster.Node
	Chunks *chunks.Store
	// PublicURL is the base of the URLs in responses. If it is empty, each
	// request's own host is used.
	PublicURL string
	// StaleStatus is the status of version_stale: 409, or 412 for Owlette's clients.
	StaleStatus int
	// MaxInflightBytes bounds the large request bodies held at one time.
	MaxInflightBytes int64
	// RolloutDeadline is how long each wave of a rollout started here has to report.
	RolloutDeadline time.Duration
	// AutoDeploy holds for the roosts that have no such setting of their own.
	AutoDeploy bool
	// GCGrace is how long a chunk that nothing refers to is kept, unless a request says otherwise.
	GCGrace time.Duration
	// MaxStreams bounds the open streams, and StreamPing is the time between the pings on each.
	MaxStreams int
	StreamPing time.Duration
	// HasSummarizer says that the node has a model for the strategy summarize.
	HasSummarizer bool
	// Closing is closed when the server stops, and ends long polls and streams.
	Closing <-chan struct{}

	// RootKey turns authentication on, unless it is nil.
	RootKey *access.RootKey
	// Loopback says that only this machine can connect.
	Loopback       bool
	TrustedProxies []netip.Prefix
	// RateLimit and KeyRateLimit are requests a second, or 0 for no limit.
	RateLimit, KeyRateLimit float64
	// ClientTimeout is how long a client may neither send nor take anything; 0 is for ever.
	ClientTimeout time.Duration

	Log     *slog.Logger
	Metrics *prometheus.Registry
}

type server struct {
	Config
	router      *mux.Router
	budget      *budget
	metrics     *metrics
	crossOrigin *http.CrossOriginProtection
	// On a node that asks for keys, callers with neither key nor signature have a limit
	// of their own. Both limiters are nil without rate limits.
	limiter, unauthenticated *ratelimit.Limiter
}

// NewHandler serves the routes, which it tries in order.
func NewHandler(cfg Config, routes []Route) http.Handler {
	s := &server{
		Config:          cfg,
		budget:          newBudget(cfg.MaxInflightBytes),
		limiter:         ratelimit.New(cfg.RateLimit, cfg.KeyRateLimit),
		unauthenticated: ratelimit.New(cfg.RateLimit, cfg.KeyRateLimit),
		metrics:         newMetrics(cfg.Metrics),
		crossOrigin:     http.NewCrossOriginProtection(),
		// An id may hold an encoded slash, or be "..".
		router: mux.NewRouter().UseEncodedPath().SkipClean(true),
	}
	for _, r := range routes {
		s.router.Methods(r.methods()...).Path(r.Path).Handler(s.handler(r))
		if r.guard != "" {
			s.metrics.conflicts.WithLabelValues(r.guard) // so that the series starts at 0
		}
	}
	s.router.NotFoundHandler = s.handler(Route{Path: unmatched, Handle: (*Call).noRoute, Needs: NoKey})
	s.router.MethodNotAllowedHandler = s.router.NotFoundHandler
	return s
}

func (s *server) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	// If a path holds a character that should have been escaped, such as the | that
	// browsers leave, net/url escapes the decoded path afresh and %2F becomes a separator.
	if raw := req.URL.RawPath; raw != "" && raw != req.URL.EscapedPath() {
		segments := strings.Split(raw, "/")
		for i, segment := range segments {
			text, _ := url.PathUnescape(segment) // net/http has refused bad escapes
			segments[i] = url.PathEscape(text)
		}
		req = req.Clone(req.Context())
		req.URL.RawPath = strings.Join(segments, "/")
	}
	// The router's own ServeHTTP would copy the request twice to pass on the variables.
	var match mux.RouteMatch
	s.router.Match(req, &match)
	match.Handler.(endpoint)(w, req, match.Vars)
}

// endpoint serves a route, given the variables of its path.
type endpoint func(w http.ResponseWriter, req *http.Request, vars map[string]string)

func (e endpoint) ServeHTTP(w http.ResponseWriter, req *http.Request) { e(w, req, mux.Vars(req)) }

var noSniff = []string{"nosniff"}

func (s *server) handler(r Route) endpoint {
	return func(w http.ResponseWriter, req *http.Request, vars map[string]string) {
		c := &Call{
			server:    s,
			Route:     r,
			Req:       req,
			vars:      vars,
			W:         Recorder{ResponseWriter: w, timeout: s.ClientTimeout},
			RequestID: newRequestID(),
			start:     time.Now(),
		}
		defer func() {
			c.releaseBudget()
			s.metrics.observe(r.Path, req.Method, c.W.Status, time.Since(c.start))
			if ctx := req.Context(); s.Log.Enabled(ctx, slog.LevelDebug) {
				// The template, because a path or query may hold a user's ids or a signature.
				s.Log.DebugContext(ctx, "request", "request_id", c.RequestID, "method", knownMethod(req.Method), "route", r.Path, "status", c.W.Status,
					"took", time.Since(c.start), "client", c.clientAddr(), "key", c.Caller.ID)
			}
		}()
		if req.ContentLength != 0 {
			c.awaitBody(c.start) // net/http itself reads a body that the handler leaves
		}
		w.Header().Set("X-Request-Id", c.RequestID)
		w.Header()["X-Content-Type-Options"] = noSniff

		err := c.admit()
		if err == nil {
			err = r.Handle(c)
		}
		if err != nil {
			c.fail(err)
		}
	}
}

func (c *Call) noRoute() error {
	if c.Req.URL.Path == responsesPath {
		return NotFound.With(onlyAStore)
	}
	var allowed []string
	for _, method := range httpMethods {
		probe := *c.Req
		probe.Method = method
		if match := (mux.RouteMatch{}); c.router.Match(&probe, &match) && match.MatchErr == nil {
			allowed = append(allowed, method)
		}
	}
	if allowed == nil || slices.Contains(allowed, c.Req.Method) {
		return NotFound.With("there is no route " + input.Quote(c.Req.URL.Path) + "; /openapi.json lists them")
	}
	c.W.Header().Set("Allow", strings.Join(allowed, ", "))
	return methodNotAllowed.With("this route takes " + strings.Join(allowed, ", "))
}

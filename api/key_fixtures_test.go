package api_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rookery-store/rookery/api"
	"github.com/rookery-store/rookery/internal/request/access"
)

const (
	rootSecret = "the-root-key-of-these-tests"
	oneDay     = 24 * time.Hour
)

// locked is a node that asks for keys. Its own requests carry none.
type locked struct {
	*node
	root   *node
	config api.Config
	ahead  atomic.Int64
}

func startLocked(t *testing.T) *locked {
	l := &locked{}
	var used *settings
	l.node = startNode(t, func(s *settings) {
		s.api.RootKey, s.api.RolloutDeadline = access.NewRootKey(rootSecret), time.Hour
		s.cluster.Now = func() time.Time { return time.Now().Add(time.Duration(l.ahead.Load())) }
		used = s
	})
	l.root, l.config = l.as(rootSecret), used.api
	return l
}

func (l *locked) advance(d time.Duration) { l.ahead.Add(int64(d)) }

// reconfigured serves the same state with other settings.
func (l *locked) reconfigured(change func(*api.Config)) *node {
	config := l.config
	config.Metrics = prometheus.NewRegistry()
	change(&config)
	return l.servedBy(api.New(config))
}

func (n *node) servedBy(handler http.Handler) *node {
	other := *n
	other.web = httptest.NewServer(handler)
	n.t.Cleanup(other.web.Close)
	other.web.Client().Timeout = waitTimeout
	return &other
}

// as returns the node with a key added to every request.
func (n *node) as(key string) *node {
	return n.servedBy(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		req.Header.Set("Authorization", "Bearer "+key)
		n.web.Config.Handler.ServeHTTP(w, req)
	}))
}

func bearer(key string) string { return "Authorization: Bearer " + key }

func scope(resource, id string, permissions ...string) string {
	return fmt.Sprintf(`{"resource":%q,"id":%q,"permissions":["%s"]}`, resource, id, strings.Join(permissions, `","`))
}

func keyRequest(scopes ...string) string {
	return `{"name":"ci","scopes":[` + strings.Join(scopes, ",") + `]}`
}

func (l *locked) newKey(scopes ...string) (id, value string) {
	l.t.Helper()
	r := l.root.post("/api/keys", keyRequest(scopes...)).is(201)
	return r.text("keyId"), r.text("key")
}

// withScopes returns the node as a new key with these scopes sees it.
func (l *locked) withScopes(scopes ...string) *node {
	l.t.Helper()
	_, value := l.newKey(scopes...)
	return l.as(value)
}

func (r *response) lacks(resource, id, permission string) {
	r.t.Helper()
	r.fails(403, "scope_insufficient").has(`{"required":{"resource":%q,"id":%q,"permission":%q}}`, resource, id, permission)
}

// keyRefusals are the errors of a node that asks for keys.
func keyRefusals(t *testing.T) []*response {
	l := startLocked(t)
	_, key := l.newKey(scope("cluster", "*", "read"))
	refused := []*response{l.get(chat), l.get(lobby + inSite), l.get(chat, bearer(key)), l.get(lobby+inSite, bearer(key))}
	l.advance(91 * oneDay)
	return append(refused, l.get(chat, bearer(key)), l.get(lobby+inSite, bearer(key)))
}

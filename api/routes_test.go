package api

import (
	"errors"
	"slices"
	"testing"

	"github.com/gorilla/mux"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/rookery-store/rookery/internal/request/access"
)

func declared(n needs) bool {
	if n.on == everyone || n.on == anyKey || n.on == rootKey {
		return n.permission == ""
	}
	return n.on != 0 && slices.Contains(access.Permissions, n.permission)
}

func TestEveryRouteDeclaresItsPermission(t *testing.T) {
	t.Parallel()
	walked := 0
	err := New(Config{Metrics: prometheus.NewRegistry()}).(*server).router.Walk(func(served *mux.Route, _ *mux.Router, _ []*mux.Route) error {
		walked++
		path, pathErr := served.GetPathTemplate()
		methods, methodsErr := served.GetMethods()
		if !slices.ContainsFunc(routes, func(r route) bool {
			return r.path == path && slices.Equal(r.methods(), methods) && declared(r.needs)
		}) {
			t.Errorf("%v %s declares no permission", methods, path)
		}
		return errors.Join(pathErr, methodsErr)
	})
	if err != nil || walked != len(routes) {
		t.Errorf("walked %d of %d routes: %v", walked, len(routes), err)
	}
}

func TestUndeclaredRouteAllowsNobody(t *testing.T) {
	t.Parallel()
	c := &call{caller: caller{id: rootID}}
	if err := c.authorize(); !errors.Is(err, errUnchecked) {
		t.Errorf("authorize gives %v", err)
	}
	if err := c.catchUp(); !errors.Is(err, errUnchecked) {
		t.Errorf("a read gives %v", err)
	}
}

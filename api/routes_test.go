package api

import (
	"slices"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/internal/request/access"
)

func TestEveryRouteDeclaresItsPermission(t *testing.T) {
	t.Parallel()
	for _, r := range routes(prometheus.NewRegistry()) {
		declared := r.Needs.On != 0 && slices.Contains(access.Permissions, r.Needs.Permission)
		if r.Needs == call.NoKey || r.Needs.On == call.AnyKey || r.Needs.On == call.RootKeyOnly {
			declared = r.Needs.Permission == ""
		}
		if !declared {
			t.Errorf("%s %s declares no permission", r.Method, r.Path)
		}
	}
}

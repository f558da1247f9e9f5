package chaos

import (
	"context"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"time"
)

// archiveFlags are for the nodes that are not of the latest release.
var archiveFlags = []string{"--archive-after", "200ms", "--gc-grace", "5s"}

// bucket stands before the S3 server. Even without a fault, a third of the deletes of segments
// fail, and land seconds later.
type bucket struct {
	// These count the faults that are in force.
	down, mute atomic.Int64
	// These count the requests for segments.
	puts, gets, deletes, late atomic.Int64
}

func (b *bucket) intercept(w http.ResponseWriter, req *http.Request, server http.Handler) {
	isSegment := strings.Contains(req.URL.Path, "/chunks/")
	switch {
	case b.down.Load() > 0:
		w.WriteHeader(http.StatusServiceUnavailable)
	case !isSegment:
		server.ServeHTTP(w, req)
	case b.mute.Load() > 0 && rand.IntN(2) == 0:
		server.ServeHTTP(httptest.NewRecorder(), req)
		w.WriteHeader(http.StatusForbidden) // which is not tried again
	case req.Method == http.MethodDelete && rand.IntN(3) == 0:
		b.late.Add(1)
		held := req.Clone(context.Background())
		time.AfterFunc(rand.N(10*time.Second), func() { server.ServeHTTP(httptest.NewRecorder(), held) })
		w.WriteHeader(http.StatusGatewayTimeout)
	default:
		if count := map[string]*atomic.Int64{http.MethodPut: &b.puts, http.MethodGet: &b.gets, http.MethodDelete: &b.deletes}[req.Method]; count != nil {
			count.Add(1)
		}
		server.ServeHTTP(w, req)
	}
}

func raise(fault *atomic.Int64) (undo func()) {
	fault.Add(1)
	return func() { fault.Add(-1) }
}

package operator

import (
	"net/http"
	"net/http/pprof"
	profiles "runtime/pprof"

	"github.com/rookery-store/rookery/api/internal/call"
)

const maxProfileSeconds = 600

// getProfile serves Go's profiles. It leaves out the command line, which may hold secrets.
func getProfile(c *call.Call) error {
	if _, err := c.QueryUint("seconds", 1, maxProfileSeconds); err != nil {
		return err
	}
	var serve http.HandlerFunc
	switch name := c.PathValue("profile"); {
	case name == "profile":
		serve = pprof.Profile
	case name == "trace":
		serve = pprof.Trace
	case name == "" || profiles.Lookup(name) != nil:
		serve = pprof.Index
	default:
		return call.NotFound.With("there is no such profile; /debug/pprof/ lists them")
	}
	serve(&c.W, c.Req)
	return nil
}

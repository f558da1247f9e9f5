package call

import "net/http"

// unmatched is the path, in logs and metrics, of a request that no route takes.
const unmatched = "unmatched"

var httpMethods = []string{http.MethodGet, http.MethodHead, http.MethodPut, http.MethodPost, http.MethodPatch, http.MethodDelete}

// Handler serves a request that has been admitted. The error that it returns is
// sent in the envelope of the route's API.
type Handler func(*Call) error

// Route is a method and a path, its handler, and the permission that it needs.
type Route struct {
	Method string
	Path   string
	Handle Handler
	Needs  Needs
	// guard is the name of the route's concurrency guard: in the query of a GET or a DELETE,
	// and otherwise in the body.
	guard string
}

// Get returns a route for GET and HEAD.
func Get(path string, handle Handler, needs Needs) Route {
	return Route{Method: http.MethodGet, Path: path, Handle: handle, Needs: needs}
}

// Put returns a route for PUT.
func Put(path string, handle Handler, needs Needs) Route {
	return Route{Method: http.MethodPut, Path: path, Handle: handle, Needs: needs}
}

// Post returns a route for POST.
func Post(path string, handle Handler, needs Needs) Route {
	return Route{Method: http.MethodPost, Path: path, Handle: handle, Needs: needs}
}

// Patch returns a route for PATCH.
func Patch(path string, handle Handler, needs Needs) Route {
	return Route{Method: http.MethodPatch, Path: path, Handle: handle, Needs: needs}
}

// Delete returns a route for DELETE.
func Delete(path string, handle Handler, needs Needs) Route {
	return Route{Method: http.MethodDelete, Path: path, Handle: handle, Needs: needs}
}

// WithGuard names the route's concurrency guard, so that a misspelling of it is refused.
func (r Route) WithGuard(name string) Route {
	r.guard = name
	return r
}

func (r Route) methods() []string {
	if r.Method == http.MethodGet {
		return []string{http.MethodGet, http.MethodHead}
	}
	return []string{r.Method}
}

// NoKey is the permission of a route that anyone may call.
var NoKey = Needs{On: everyone}

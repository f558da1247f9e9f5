package call

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
)

// Target is what a route acts on. The zero target allows nobody.
type Target int

// The targets. TheContext, TheSite and TheRoost are those that the request names.
const (
	// everyone needs no key. A signed URL is its own permission.
	everyone Target = iota + 1
	AnyKey
	RootKeyOnly
	TheCluster
	TheContext
	// SomeContext is any context. The handler shows only what the key may read.
	SomeContext
	TheSite
	TheRoost
	// SomeRoost is any roost of the site. The handler shows only what the key may read.
	SomeRoost
	// NamedRoosts are those in the request, which the handler checks.
	NamedRoosts
)

// Needs is a route's declared permission.
type Needs struct {
	On         Target
	Permission access.Permission
	// SiteInQuery is for a write whose body is not JSON, and so cannot name the site.
	SiteInQuery bool
	// OrRead lets a key with read in as well.
	OrRead bool
	// WithoutQuorum lets a key be checked against the local replica.
	WithoutQuorum bool
	// NeverStale is for a route that hands out the means to reach other nodes, or stays open.
	NeverStale bool
}

// With returns the need for a permission on the target.
func (on Target) With(p access.Permission) Needs { return Needs{On: on, Permission: p} }

var errUnchecked = errors.New("the route reached the state before its permission was checked")

// authorize checks what the path and the query allow to be checked. For a site
// that is named in the body, authorizeBody follows.
func (c *Call) authorize() error {
	n := c.Route.Needs
	switch {
	case n.On == 0:
		return errUnchecked
	case n.On == RootKeyOnly && c.RootKey == nil:
		// Otherwise anyone could leave a key behind for when authentication is turned on.
		return Forbidden.With("keys cannot be managed while authentication is off; start the node with --api-key")
	case c.Caller.Key == nil, n.On == AnyKey:
		c.authorized = true
		return nil
	case n.On == RootKeyOnly:
		return Forbidden.With("only the root key, the value of --api-key, may manage keys")
	case n.On == TheCluster:
		return c.Require(access.Need{Resource: access.Cluster, ID: access.Any, Permission: n.Permission})
	case n.On == TheContext:
		return c.Require(access.OnContext(c.PathValue("id"), n.Permission))
	case n.On == SomeContext:
		c.authorized = len(c.Caller.Key.Scopes.ContextIDs(n.Permission)) > 0
		if !c.authorized {
			return Lacks(access.OnContext(access.Any, n.Permission))
		}
		return nil
	case c.Route.Method != http.MethodGet && c.Route.Method != http.MethodDelete && !n.SiteInQuery:
		// A key that no body could help gets no share of the budget for bodies.
		if scopes := c.Caller.Key.Scopes; !scopes.AllowAnywhere(n.Permission) && (!n.OrRead || !scopes.AllowAnywhere(access.Read)) && c.mayBeLarge() {
			return Lacks(access.Need{Resource: access.Site, ID: access.Any, Permission: n.Permission})
		}
		return nil
	}
	site := c.PathValue("siteId")
	if site == "" {
		var err error
		site, err = SiteID.FromQuery(c, "siteId")
		if err != nil {
			return err
		}
	}
	return c.authorizeIn(site, c.PathValue("roostId"))
}

// mayBeLarge is false for a body that is cheap to read. Reading it lets the error name
// the exact permission that is missing.
func (c *Call) mayBeLarge() bool {
	return c.Req.ContentLength < 0 || c.Req.ContentLength > smallRequest || c.Req.Header.Get("Content-Encoding") != ""
}

func (c *Call) authorizeBody(doc *input.Document) error {
	if c.authorized || c.Route.Needs.On == NamedRoosts {
		return nil
	}
	site := SiteID.FromField(doc.Get("siteId"))
	if err := doc.Err(); err != nil {
		return err
	}
	return c.authorizeIn(site, cmp.Or(c.PathValue("roostId"), doc.Get("roostId").Raw.Text()))
}

func (c *Call) authorizeIn(site, roost string) error {
	n, scopes := c.Route.Needs, c.Caller.Key.Scopes
	switch {
	case n.On == TheRoost && roost != "":
		return c.Require(access.OnRoost(site, roost, n.Permission))
	case n.On == SomeRoost && (scopes.AllowSomeRoost(site, n.Permission) || n.OrRead && scopes.AllowSomeRoost(site, access.Read)):
		c.authorized = true
		return nil
	}
	return c.Require(access.Need{Resource: access.Site, ID: site, Permission: n.Permission})
}

// Require authorizes the request if the caller has all of the needs.
func (c *Call) Require(all ...access.Need) error {
	for _, need := range all {
		if !c.May(need) {
			return Lacks(need)
		}
	}
	c.authorized = true
	return nil
}

// Lacks returns the 403 for a key that does not have a permission.
func Lacks(need access.Need) error {
	f := scopeInsufficient.With(fmt.Sprintf("this key lacks %s on %s %s", need.Permission, need.Resource, input.Quote(need.ID)))
	f.extra.Required = &need
	return f
}

// May reports whether the caller has a permission.
func (c *Call) May(need access.Need) bool {
	return c.Caller.Key == nil || c.Caller.Key.Scopes.Allow(need)
}

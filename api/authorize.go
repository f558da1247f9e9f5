package api

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// target is what a route acts on. The zero target allows nobody.
type target int

const (
	// everyone needs no key. A signed URL is its own permission.
	everyone target = iota + 1
	anyKey
	rootKey
	theCluster
	theContext
	// someContext is any context. The handler shows only what the key may read.
	someContext
	theSite
	theRoost
	// someRoost is any roost of the site. The handler shows only what the key may read.
	someRoost
	// namedRoosts are those in the request, which the handler checks.
	namedRoosts
)

// needs is a route's declared permission.
type needs struct {
	on         target
	permission access.Permission
	// siteInQuery is for a write whose body is not JSON, and so cannot name the site.
	siteInQuery bool
	// orRead lets a key with read in as well.
	orRead bool
	// withoutQuorum lets a key be checked against the local replica.
	withoutQuorum bool
	// neverStale is for a route that hands out the means to reach other nodes, or stays open.
	neverStale bool
}

func (on target) with(p access.Permission) needs { return needs{on: on, permission: p} }

var errUnchecked = errors.New("the route reached the state before its permission was checked")

// authorize checks what the path and the query allow to be checked. For a site
// that is named in the body, authorizeBody follows.
func (c *call) authorize() error {
	n := c.route.needs
	switch {
	case n.on == 0:
		return errUnchecked
	case n.on == rootKey && c.RootKey == "":
		// Otherwise anyone could leave a key behind for when authentication is turned on.
		return forbidden.with("keys cannot be managed while authentication is off; start the node with --api-key")
	case c.caller.key == nil, n.on == anyKey:
		c.authorized = true
		return nil
	case n.on == rootKey:
		return forbidden.with("only the root key, the value of --api-key, may manage keys")
	case n.on == theCluster:
		return c.require(access.Need{Resource: access.Cluster, ID: access.Any, Permission: n.permission})
	case n.on == theContext:
		return c.require(access.OnContext(c.pathValue("id"), n.permission))
	case n.on == someContext:
		if c.authorized = len(c.caller.key.Scopes.ContextIDs(n.permission)) > 0; !c.authorized {
			return lacks(access.OnContext(access.Any, n.permission))
		}
		return nil
	case c.route.method != get && c.route.method != remove && !n.siteInQuery:
		// A key that no body could help gets no share of the budget for bodies.
		if scopes := c.caller.key.Scopes; !scopes.AllowAnywhere(n.permission) && (!n.orRead || !scopes.AllowAnywhere(access.Read)) && c.mayBeLarge() {
			return lacks(access.Need{Resource: access.Site, ID: access.Any, Permission: n.permission})
		}
		return nil
	}
	site := c.pathValue("siteId")
	if site == "" {
		var err error
		if site, err = siteID.fromQuery(c, "siteId"); err != nil {
			return err
		}
	}
	return c.authorizeIn(site, c.pathValue("roostId"))
}

// mayBeLarge is false for a body that is cheap to read, to name just what is lacking.
func (c *call) mayBeLarge() bool {
	return c.req.ContentLength < 0 || c.req.ContentLength > smallRequest || c.req.Header.Get("Content-Encoding") != ""
}

func (c *call) authorizeBody(doc *input.Document) error {
	if c.authorized || c.route.needs.on == namedRoosts {
		return nil
	}
	site := siteID.fromField(doc.Get("siteId"))
	if err := doc.Err(); err != nil {
		return err
	}
	return c.authorizeIn(site, cmp.Or(c.pathValue("roostId"), doc.Get("roostId").Raw.Text()))
}

func (c *call) authorizeIn(site, roost string) error {
	n, scopes := c.route.needs, c.caller.key.Scopes
	switch {
	case n.on == theRoost && roost != "":
		return c.require(access.OnRoost(site, roost, n.permission))
	case n.on == someRoost && (scopes.AllowSomeRoost(site, n.permission) || n.orRead && scopes.AllowSomeRoost(site, access.Read)):
		c.authorized = true
		return nil
	}
	return c.require(access.Need{Resource: access.Site, ID: site, Permission: n.permission})
}

// require authorizes the request if the caller has all of the needs.
func (c *call) require(all ...access.Need) error {
	for _, need := range all {
		if !c.may(need) {
			return lacks(need)
		}
	}
	c.authorized = true
	return nil
}

func lacks(need access.Need) error {
	f := scopeInsufficient.with(fmt.Sprintf("this key lacks %s on %s %s", need.Permission, need.Resource, input.Quote(need.ID)))
	f.extra.Required = &need
	return f
}

func (c *call) may(need access.Need) bool {
	return c.caller.key == nil || c.caller.key.Scopes.Allow(need)
}

func (c *call) mayRead(site, roost string) bool {
	return c.may(access.OnRoost(site, roost, access.Read))
}

// readableUse is true for the uses of a chunk that the caller may know of.
func (c *call) readableUse(site string) func(fsm.Referrer) bool {
	return func(r fsm.Referrer) bool {
		return c.mayRead(site, r.Roost) && (r.MountedFrom == "" || c.mayRead(site, r.MountedFrom))
	}
}

// requireChunks keeps a key that may read only some roosts to their chunks.
func (c *call) requireChunks(view *fsm.View, site string, hashes []manifest.Hash) error {
	wholeSite := access.Need{Resource: access.Site, ID: site, Permission: access.Read}
	if c.may(wholeSite) {
		return nil
	}
	for _, hash := range hashes {
		if uses, err := view.Referrers(site, hash, c.readableUse(site), 0, 1); err != nil || len(uses.Items) == 0 {
			return cmp.Or(err, lacks(wholeSite))
		}
	}
	return nil
}

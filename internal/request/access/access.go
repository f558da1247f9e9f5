// Package access says what the scopes of an API key allow.
package access

import (
	"slices"
	"strings"
)

// Resource is a kind of thing that a scope covers.
type Resource string

// The resources. A site covers its roosts and its chunks.
const (
	Site    Resource = "site"
	Roost   Resource = "roost"
	Context Resource = "context"
	Cluster Resource = "cluster"
)

// Permission is a kind of action. None implies another.
type Permission string

// The permissions.
const (
	Read     Permission = "read"
	Write    Permission = "write"
	Deploy   Permission = "deploy"
	Rollback Permission = "rollback"
	Report   Permission = "report"
	Admin    Permission = "admin"
)

// Permissions lists them all.
var Permissions = []Permission{Read, Write, Deploy, Rollback, Report, Admin}

// Any is the id that stands for every id, and at the end of one for every ending.
const Any = "*"

// Scope grants permissions on the resources whose id matches. A roost's id is "site/roost".
type Scope struct {
	Resource    Resource     `cbor:"1,keyasint" json:"resource"`
	ID          string       `cbor:"2,keyasint" json:"id"`
	Permissions []Permission `cbor:"3,keyasint" json:"permissions"`
}

// Need is one permission on one resource.
type Need struct {
	Resource   Resource   `json:"resource"`
	ID         string     `json:"id"`
	Permission Permission `json:"permission"`
}

// OnRoost returns the Need for a permission on a roost.
func OnRoost(site, roost string, p Permission) Need { return Need{Roost, site + "/" + roost, p} }

// OnContext returns the Need for a permission on a context.
func OnContext(id string, p Permission) Need { return Need{Context, id, p} }

// Scopes is all that a key may do.
type Scopes []Scope

// Allow reports whether any scope grants a need.
func (scopes Scopes) Allow(need Need) bool {
	return slices.ContainsFunc(scopes, func(s Scope) bool {
		if !slices.Contains(s.Permissions, need.Permission) {
			return false
		}
		if s.Resource == Site && need.Resource == Roost {
			site, _, _ := strings.Cut(need.ID, "/")
			return s.matches(site)
		}
		return s.Resource == need.Resource && s.matches(need.ID)
	})
}

// AllowSomeRoost reports whether a permission is granted on at least one roost of a site.
func (scopes Scopes) AllowSomeRoost(site string, p Permission) bool {
	return scopes.Allow(Need{Site, site, p}) || slices.ContainsFunc(scopes, func(s Scope) bool {
		return s.Resource == Roost && slices.Contains(s.Permissions, p) && (s.ID == Any || strings.HasPrefix(s.ID, site+"/"))
	})
}

// AllowAnywhere reports whether a permission is granted on any site or roost at all.
func (scopes Scopes) AllowAnywhere(p Permission) bool {
	return slices.ContainsFunc(scopes, func(s Scope) bool {
		return (s.Resource == Site || s.Resource == Roost) && slices.Contains(s.Permissions, p)
	})
}

// ContextIDs returns the ids, some ending in Any, of the contexts on which a permission is granted.
func (scopes Scopes) ContextIDs(p Permission) []string {
	var ids []string
	for _, s := range scopes {
		if s.Resource == Context && slices.Contains(s.Permissions, p) {
			ids = append(ids, s.ID)
		}
	}
	return ids
}

func (s Scope) matches(id string) bool {
	if prefix, open := strings.CutSuffix(s.ID, Any); open {
		return strings.HasPrefix(id, prefix)
	}
	return id == s.ID
}

package roosts

import (
	"cmp"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// roostName reads the roost from the path and its site from the query.
func roostName(c *call.Call) (fsm.RoostName, error) {
	id, idErr := call.RoostID.FromPath(c, "roostId")
	site, siteErr := call.SiteID.FromQuery(c, "siteId")
	return fsm.RoostName{Site: site, ID: id}, cmp.Or(idErr, siteErr)
}

// roostWrite reads the roost from the path, and a body that names its site.
func roostWrite(c *call.Call, limit int64) (fsm.RoostName, *input.Document, error) {
	id, err := call.RoostID.FromPath(c, "roostId")
	if err != nil {
		return fsm.RoostName{}, nil, err
	}
	doc, err := c.Body(limit)
	if err != nil {
		return fsm.RoostName{}, nil, err
	}
	return fsm.RoostName{Site: call.SiteID.FromField(doc.Get("siteId")), ID: id}, doc, nil
}

func parseRef(name, text string) (manifest.Ref, error) {
	ref, ok := manifest.ParseRef(text)
	if !ok {
		return ref, call.RefMalformed.With(name + " must be " + manifest.RefForms + ", not " + input.Quote(text))
	}
	return ref, nil
}

func refInPath(c *call.Call) (manifest.Ref, error) {
	return parseRef("the version in the path", c.PathValue("versionRef"))
}

// versionName reads the roost and the reference to one of its versions.
func versionName(c *call.Call) (fsm.RoostName, manifest.Ref, error) {
	roost, roostErr := roostName(c)
	ref, refErr := refInPath(c)
	return roost, ref, cmp.Or(roostErr, refErr)
}

func hashInPath(c *call.Call) (manifest.Hash, error) {
	hash, ok := manifest.ParseHash(c.PathValue("hash"))
	if !ok {
		return hash, call.BadPath("hash", "must be "+manifest.HashForm)
	}
	return hash, nil
}

// parseRefField reads a reference that may also be a JSON number.
func parseRefField(name string, f input.Field) (manifest.Ref, error) {
	if n, ok := f.Raw.Uint(); ok && n > 0 {
		return manifest.Ref{Number: n}, nil
	}
	if f.Raw.IsNumber() {
		return parseRef(name, string(f.Raw))
	}
	if !f.Raw.IsString() {
		f.Want("a string or a number")
	}
	return parseRef(name, f.Raw.Text())
}

func mayRead(c *call.Call, site, roost string) bool {
	return c.May(access.OnRoost(site, roost, access.Read))
}

package api

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"regexp"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// idKind is a kind of id on the roost routes, by its greatest length.
type idKind int

const (
	siteID  idKind = 128
	roostID idKind = 64
)

var idCharacters = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

// fault says what is wrong with an id, or "".
func (k idKind) fault(id string) string {
	switch {
	case id == "":
		return "is required"
	case len(id) > int(k) || !idCharacters.MatchString(id):
		return fmt.Sprintf("must be 1 to %d letters, digits, dashes and underscores, not %s", k, input.Quote(id))
	}
	return ""
}

func (k idKind) fromField(f input.Field) string {
	id := f.Text()
	if fault := k.fault(id); fault != "" {
		f.Refuse(fault)
	}
	return id
}

func (k idKind) fromQuery(c *call, name string) (string, error) {
	id := c.query.Get(name)
	if fault := k.fault(id); fault != "" {
		return "", badQuery(name, fault)
	}
	return id, nil
}

func (k idKind) fromPath(c *call, name string) (string, error) {
	id := c.pathValue(name)
	if fault := k.fault(id); fault != "" {
		return "", badPath(name, fault)
	}
	return id, nil
}

func randomID(prefix string) string {
	var random [9]byte
	rand.Read(random[:])
	return fmt.Sprintf("%s%x", prefix, random)
}

// roostName reads the roost from the path and its site from the query.
func (c *call) roostName() (fsm.RoostName, error) {
	id, idErr := roostID.fromPath(c, "roostId")
	site, siteErr := siteID.fromQuery(c, "siteId")
	return fsm.RoostName{Site: site, ID: id}, cmp.Or(idErr, siteErr)
}

// roostWrite reads the roost from the path, and a body that names its site.
func (c *call) roostWrite(limit int64) (fsm.RoostName, *input.Document, error) {
	id, err := roostID.fromPath(c, "roostId")
	if err != nil {
		return fsm.RoostName{}, nil, err
	}
	doc, err := c.body(limit)
	if err != nil {
		return fsm.RoostName{}, nil, err
	}
	return fsm.RoostName{Site: siteID.fromField(doc.Get("siteId")), ID: id}, doc, nil
}

func parseRef(name, text string) (manifest.Ref, error) {
	ref, ok := manifest.ParseRef(text)
	if !ok {
		return ref, refMalformed.with(name + " must be " + manifest.RefForms + ", not " + input.Quote(text))
	}
	return ref, nil
}

func (c *call) refInPath() (manifest.Ref, error) {
	return parseRef("the version in the path", c.pathValue("versionRef"))
}

// versionName reads the roost and the reference to one of its versions.
func (c *call) versionName() (fsm.RoostName, manifest.Ref, error) {
	roost, roostErr := c.roostName()
	ref, refErr := c.refInPath()
	return roost, ref, cmp.Or(roostErr, refErr)
}

func (c *call) hashInPath() (manifest.Hash, error) {
	hash, ok := manifest.ParseHash(c.pathValue("hash"))
	if !ok {
		return hash, badPath("hash", "must be "+manifest.HashForm)
	}
	return hash, nil
}

package api

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

type mounted struct {
	Digest   string `json:"digest"`
	SiteID   string `json:"siteId"`
	From     string `json:"from"`
	To       string `json:"to"`
	Mounted  bool   `json:"mounted"`
	ZeroByte bool   `json:"zeroByte"`
}

type referrerRow struct {
	EntryID       string    `json:"entryId"`
	Source        string    `json:"source"`
	RoostID       string    `json:"roostId"`
	FromRoostID   *string   `json:"fromRoostId"`
	ToRoostID     *string   `json:"toRoostId"`
	VersionID     *string   `json:"versionId"`
	VersionNumber *uint64   `json:"versionNumber"`
	ReferencedAt  timestamp `json:"referencedAt"`
}

type referrerList struct {
	Digest    string        `json:"digest"`
	SiteID    string        `json:"siteId"`
	Referrers []referrerRow `json:"referrers"`
	Items     []referrerRow `json:"items"`
	pageLinks
}

func (c *call) mountChunk() error {
	hash, err := c.hashInPath()
	if err != nil {
		return err
	}
	doc, err := c.optionalBody()
	if err != nil {
		return err
	}
	// Owlette's SDKs send these in the query.
	param := func(kind idKind, name string) (string, error) {
		if !doc.Get(name).Sent() && c.query.Has(name) {
			return kind.fromQuery(c, name)
		}
		return kind.fromField(doc.Get(name)), doc.Err()
	}
	site, siteErr := param(siteID, "siteId")
	from, fromErr := param(roostID, "from")
	to, toErr := param(roostID, "to")
	if err := cmp.Or(siteErr, fromErr, toErr); err != nil {
		return err
	}
	if from == to {
		return &input.Error{Field: "to", Reason: "must be another roost than from"}
	}
	if err := c.require(access.OnRoost(site, from, access.Read), access.OnRoost(site, to, access.Write)); err != nil {
		return err
	}
	if _, err := write(c, fsm.MountChunk{Site: site, Hash: hash, From: from, To: to}, nil); err != nil {
		return err
	}
	return reply(c, http.StatusCreated, mounted{hash.String(), site, from, to, true, true})
}

func (c *call) listReferrers() error {
	hash, hashErr := c.hashInPath()
	site, siteErr := siteID.fromQuery(c, "siteId")
	if err := cmp.Or(hashErr, siteErr); err != nil {
		return err
	}
	p, err := c.pager(50, 200, site, hash.String())
	if err != nil {
		return err
	}
	return c.read(func(view *fsm.View) error {
		page, err := view.Referrers(site, hash, c.readableUse(site), p.cursor, p.size)
		if err != nil {
			return err
		}
		rows := make([]referrerRow, len(page.Items))
		for i, referrer := range page.Items {
			if rows[i], err = newReferrerRow(view, site, referrer); err != nil {
				return err
			}
		}
		return reply(c, http.StatusOK, referrerList{hash.String(), site, rows, rows, p.links(page.Next)})
	})
}

func newReferrerRow(view *fsm.View, site string, r fsm.Referrer) (referrerRow, error) {
	row := referrerRow{EntryID: fmt.Sprintf("ref_%d", r.Serial), RoostID: r.Roost, ReferencedAt: timestamp(r.At)}
	if r.MountedFrom != "" {
		row.Source, row.FromRoostID, row.ToRoostID = "mount", &r.MountedFrom, &r.Roost
		return row, nil
	}
	version, err := view.Version(fsm.RoostName{Site: site, ID: r.Roost}, manifest.Ref{Number: r.VersionNumber})
	row.Source, row.VersionID, row.VersionNumber = "version_publish", orNull(version.Tag.String()), &r.VersionNumber
	return row, err
}

package roosts

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/rookery-store/rookery/api/internal/call"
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
	EntryID       string         `json:"entryId"`
	Source        string         `json:"source"`
	RoostID       string         `json:"roostId"`
	FromRoostID   *string        `json:"fromRoostId"`
	ToRoostID     *string        `json:"toRoostId"`
	VersionID     *string        `json:"versionId"`
	VersionNumber *uint64        `json:"versionNumber"`
	ReferencedAt  call.Timestamp `json:"referencedAt"`
}

type referrerList struct {
	Digest    string        `json:"digest"`
	SiteID    string        `json:"siteId"`
	Referrers []referrerRow `json:"referrers"`
	Items     []referrerRow `json:"items"`
	call.PageLinks
}

func mountChunk(c *call.Call) error {
	hash, err := hashInPath(c)
	if err != nil {
		return err
	}
	doc, err := c.OptionalBody()
	if err != nil {
		return err
	}
	// Owlette's SDKs send these in the query.
	param := func(kind call.IDKind, name string) (string, error) {
		if !doc.Get(name).IsPresent() && c.Query.Has(name) {
			return kind.FromQuery(c, name)
		}
		return kind.FromField(doc.Get(name)), doc.Err()
	}
	site, siteErr := param(call.SiteID, "siteId")
	from, fromErr := param(call.RoostID, "from")
	to, toErr := param(call.RoostID, "to")
	if err := cmp.Or(siteErr, fromErr, toErr); err != nil {
		return err
	}
	if from == to {
		return &input.Error{Field: "to", Reason: "must be another roost than from"}
	}
	if err := c.Require(access.OnRoost(site, from, access.Read), access.OnRoost(site, to, access.Write)); err != nil {
		return err
	}
	if _, err := call.Write(c, fsm.MountChunk{Site: site, Hash: hash, From: from, To: to}, nil); err != nil {
		return err
	}
	return call.Reply(c, http.StatusCreated, mounted{hash.String(), site, from, to, true, true})
}

func listReferrers(c *call.Call) error {
	hash, hashErr := hashInPath(c)
	site, siteErr := call.SiteID.FromQuery(c, "siteId")
	if err := cmp.Or(hashErr, siteErr); err != nil {
		return err
	}
	p, err := c.NewPager(50, 200, site, hash.String())
	if err != nil {
		return err
	}
	return c.Read(func(view *fsm.View) error {
		page, err := view.Referrers(site, hash, readableUse(c, site), p.Cursor, p.Size)
		if err != nil {
			return err
		}
		rows := make([]referrerRow, len(page.Items))
		for i, referrer := range page.Items {
			rows[i], err = newReferrerRow(view, site, referrer)
			if err != nil {
				return err
			}
		}
		return call.Reply(c, http.StatusOK, referrerList{hash.String(), site, rows, rows, p.Links(page.Next)})
	})
}

func newReferrerRow(view *fsm.View, site string, r fsm.Referrer) (referrerRow, error) {
	row := referrerRow{EntryID: fmt.Sprintf("ref_%d", r.Serial), RoostID: r.Roost, ReferencedAt: call.Timestamp(r.At)}
	if r.MountedFrom != "" {
		row.Source = "mount"
		row.FromRoostID = &r.MountedFrom
		row.ToRoostID = &r.Roost
		return row, nil
	}
	version, err := view.Version(fsm.RoostName{Site: site, ID: r.Roost}, manifest.Ref{Number: r.VersionNumber})
	row.Source = "version_publish"
	row.VersionID = call.OrNull(version.Tag.String())
	row.VersionNumber = &r.VersionNumber
	return row, err
}

// readableUse is true for the uses of a chunk that the caller may know of.
func readableUse(c *call.Call, site string) func(fsm.Referrer) bool {
	return func(r fsm.Referrer) bool {
		return mayRead(c, site, r.Roost) && (r.MountedFrom == "" || mayRead(c, site, r.MountedFrom))
	}
}

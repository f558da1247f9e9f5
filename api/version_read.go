package api

import (
	"bufio"
	"cmp"
	"io"
	"net/http"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

type versionLabel struct {
	VersionID     string  `json:"versionId"`
	VersionNumber uint64  `json:"versionNumber"`
	Description   *string `json:"description"`
}

type versionMetadata struct {
	VersionURL      string    `json:"versionUrl"`
	CreatedAt       timestamp `json:"createdAt"`
	CreatedBy       *string   `json:"createdBy"`
	TotalSize       uint64    `json:"totalSize"`
	TotalFiles      int       `json:"totalFiles"`
	ParentVersionID *string   `json:"parentVersionId"`
}

type versionRow struct {
	versionLabel
	versionMetadata
}

type versionList struct {
	Versions   []versionRow `json:"versions"`
	NextCursor *string      `json:"nextCursor"`
	pageLinks
}

type versionHead struct {
	versionLabel
	RoostID  string          `json:"roostId"`
	SiteID   string          `json:"siteId"`
	Metadata versionMetadata `json:"metadata"`
}

type signedURL struct {
	URL       string    `json:"url"`
	ExpiresAt timestamp `json:"expiresAt"`
}

func (c *call) versionURL(roost fsm.RoostName, tag fsm.VersionTag) string {
	return c.baseURL() + "/api/roosts/" + roost.ID + "/versions/" + tag.String() + "/body?siteId=" + roost.Site
}

func (c *call) versionRow(roost fsm.RoostName, v fsm.Version) versionRow {
	return versionRow{
		versionLabel{v.Tag.String(), v.Tag.Number, orNull(v.Description)},
		versionMetadata{c.versionURL(roost, v.Tag), timestamp(v.CreatedAt), orNull(v.CreatedBy), v.TotalSize, v.TotalFiles, orNull(v.Parent.String())},
	}
}

// readVersion runs a query on the version that a reference resolves to.
func (c *call) readVersion(roost fsm.RoostName, ref manifest.Ref, query func(*fsm.View, fsm.Version) error) error {
	return c.read(func(view *fsm.View) error {
		version, err := view.Version(roost, ref)
		if err != nil {
			return err
		}
		return query(view, version)
	})
}

func (c *call) listVersions() error {
	roost, err := c.roostName()
	if err != nil {
		return err
	}
	p, err := c.pager(20, 100, roost.Site, roost.ID)
	if err != nil {
		return err
	}
	return c.read(func(view *fsm.View) error {
		page, err := view.Versions(roost, p.cursor, p.size)
		if err != nil {
			return err
		}
		list := versionList{pageLinks: p.links(page.Next)}
		list.NextCursor = orNull(list.Token)
		for _, version := range page.Items {
			list.Versions = append(list.Versions, c.versionRow(roost, version))
		}
		return reply(c, http.StatusOK, list)
	})
}

func (c *call) getVersion() error {
	roost, ref, err := c.versionName()
	if err != nil {
		return err
	}
	return c.readVersion(roost, ref, func(view *fsm.View, version fsm.Version) error {
		row := c.versionRow(roost, version)
		return replyLarge(c, versionHead{row.versionLabel, roost.ID, roost.Site, row.versionMetadata}, func(out *bufio.Writer) error {
			out.WriteString(`"version":`)
			_, err := io.Copy(out, view.Body(version))
			return err
		})
	})
}

func (c *call) getVersionBody() error {
	roost, ref, err := c.versionName()
	if err != nil {
		return err
	}
	return c.readVersion(roost, ref, c.serveVersionBody)
}

func (c *call) serveVersionBody(view *fsm.View, version fsm.Version) error {
	return c.serveContent(jsonType, version.Tag.ID, view.Body(version))
}

func (c *call) signVersionURL() error {
	roost, doc, err := c.roostWrite(smallBody)
	if err != nil {
		return err
	}
	ref, refErr := parseRefField("versionId", doc.Get("versionId"))
	if err := cmp.Or(doc.Err(), refErr); err != nil {
		return err
	}
	return c.readVersion(roost, ref, func(_ *fsm.View, version fsm.Version) error {
		s, err := c.signer()
		if err != nil {
			return err
		}
		expires := expiry(downloadLifetime)
		path := "/api/signed/roosts/" + roost.ID + "/versions/" + version.Tag.String()
		return reply(c, http.StatusOK, signedURL{c.baseURL() + s.signURL(get, path, roost.Site, expires), timestamp(expires.UnixMilli())})
	})
}

func (c *call) getSignedVersionBody() error {
	site, err := c.signedSite()
	if err != nil {
		return err
	}
	return c.readVersion(fsm.RoostName{Site: site, ID: c.pathValue("roostId")}, manifest.Ref{ID: c.pathValue("versionId")}, c.serveVersionBody)
}

package roosts

import (
	"bufio"
	"cmp"
	"io"
	"net/http"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

type versionLabel struct {
	VersionID     string  `json:"versionId"`
	VersionNumber uint64  `json:"versionNumber"`
	Description   *string `json:"description"`
}

type versionMetadata struct {
	VersionURL      string         `json:"versionUrl"`
	CreatedAt       call.Timestamp `json:"createdAt"`
	CreatedBy       *string        `json:"createdBy"`
	TotalSize       uint64         `json:"totalSize"`
	TotalFiles      int            `json:"totalFiles"`
	ParentVersionID *string        `json:"parentVersionId"`
}

type versionRow struct {
	versionLabel
	versionMetadata
}

type versionList struct {
	Versions   []versionRow `json:"versions"`
	NextCursor *string      `json:"nextCursor"`
	call.PageLinks
}

type versionFields struct {
	versionLabel
	RoostID  string          `json:"roostId"`
	SiteID   string          `json:"siteId"`
	Metadata versionMetadata `json:"metadata"`
}

type signedURL struct {
	URL       string         `json:"url"`
	ExpiresAt call.Timestamp `json:"expiresAt"`
}

func versionURL(c *call.Call, roost fsm.RoostName, tag fsm.VersionTag) string {
	return c.BaseURL() + "/api/roosts/" + roost.ID + "/versions/" + tag.String() + "/body?siteId=" + roost.Site
}

func newVersionRow(c *call.Call, roost fsm.RoostName, v fsm.Version) versionRow {
	return versionRow{
		versionLabel{v.Tag.String(), v.Tag.Number, call.OrNull(v.Description)},
		versionMetadata{versionURL(c, roost, v.Tag), call.Timestamp(v.CreatedAt), call.OrNull(v.CreatedBy), v.TotalSize, v.TotalFiles, call.OrNull(v.Parent.String())},
	}
}

// readVersion runs a query on the version that a reference resolves to.
func readVersion(c *call.Call, roost fsm.RoostName, ref manifest.Ref, query func(*fsm.View, fsm.Version) error) error {
	return c.Read(func(view *fsm.View) error {
		version, err := view.Version(roost, ref)
		if err != nil {
			return err
		}
		return query(view, version)
	})
}

func listVersions(c *call.Call) error {
	roost, err := roostName(c)
	if err != nil {
		return err
	}
	p, err := c.NewPager(20, 100, roost.Site, roost.ID)
	if err != nil {
		return err
	}
	return c.Read(func(view *fsm.View) error {
		page, err := view.Versions(roost, p.Cursor, p.Size)
		if err != nil {
			return err
		}
		list := versionList{PageLinks: p.Links(page.Next)}
		list.NextCursor = call.OrNull(list.Token)
		for _, version := range page.Items {
			list.Versions = append(list.Versions, newVersionRow(c, roost, version))
		}
		return call.Reply(c, http.StatusOK, list)
	})
}

func getVersion(c *call.Call) error {
	roost, ref, err := versionName(c)
	if err != nil {
		return err
	}
	return readVersion(c, roost, ref, func(view *fsm.View, version fsm.Version) error {
		row := newVersionRow(c, roost, version)
		return call.ReplyLarge(c, versionFields{row.versionLabel, roost.ID, roost.Site, row.versionMetadata}, func(out *bufio.Writer) error {
			out.WriteString(`"version":`)
			_, err := io.Copy(out, view.Body(version))
			return err
		})
	})
}

func getVersionBody(c *call.Call) error {
	roost, ref, err := versionName(c)
	if err != nil {
		return err
	}
	return serveVersionBody(c, roost, ref)
}

func serveVersionBody(c *call.Call, roost fsm.RoostName, ref manifest.Ref) error {
	return readVersion(c, roost, ref, func(view *fsm.View, version fsm.Version) error {
		return serveContent(c, call.JSONType, version.Tag.ID, view.Body(version))
	})
}

func signVersionURL(c *call.Call) error {
	roost, doc, err := roostWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	ref, refErr := parseRefField("versionId", doc.Get("versionId"))
	if err := cmp.Or(doc.Err(), refErr); err != nil {
		return err
	}
	return readVersion(c, roost, ref, func(_ *fsm.View, version fsm.Version) error {
		s, err := c.Signer()
		if err != nil {
			return err
		}
		expires := call.Expiry(call.DownloadLifetime)
		path := "/api/signed/roosts/" + roost.ID + "/versions/" + version.Tag.String()
		return call.Reply(c, http.StatusOK, signedURL{c.BaseURL() + s.SignURL(http.MethodGet, path, roost.Site, expires), call.Timestamp(expires.UnixMilli())})
	})
}

func getSignedVersionBody(c *call.Call) error {
	site, err := c.SignedSite()
	if err != nil {
		return err
	}
	return serveVersionBody(c, fsm.RoostName{Site: site, ID: c.PathValue("roostId")}, manifest.Ref{ID: c.PathValue("versionId")})
}

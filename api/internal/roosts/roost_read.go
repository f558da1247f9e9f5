package roosts

import (
	"cmp"
	"net/http"
	"strconv"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

type roostRow struct {
	RoostID            string         `json:"roostId"`
	SiteID             string         `json:"siteId"`
	Name               string         `json:"name"`
	Targets            []string       `json:"targets"`
	ExtractPath        *string        `json:"extractPath"`
	KeepVersions       *uint64        `json:"keepVersions"`
	Chunking           string         `json:"chunking"`
	AutoDeploy         bool           `json:"autoDeploy"`
	SchemaVersion      int            `json:"schemaVersion"`
	CurrentVersionID   *string        `json:"currentVersionId"`
	PreviousVersionID  *string        `json:"previousVersionId"`
	VersionCounter     uint64         `json:"versionCounter"`
	VersionURL         *string        `json:"versionUrl"`
	CreatedAt          call.Timestamp `json:"createdAt"`
	UpdatedAt          call.Timestamp `json:"updatedAt"`
	CreatedBy          *string        `json:"createdBy"`
	DeletedAt          call.Timestamp `json:"deletedAt"`
	TombstoneExpiresAt call.Timestamp `json:"tombstoneExpiresAt"`
}

type roostDetail struct {
	roostRow
	CurrentVersion  *versionRow `json:"currentVersion"`
	PreviousVersion *versionRow `json:"previousVersion"`
}

type roostList struct {
	Roosts []roostRow `json:"roosts"`
	call.PageLinks
}

func newRoostRow(c *call.Call, roost fsm.Roost) roostRow {
	row := roostRow{
		RoostID:           roost.RoostName.ID,
		SiteID:            roost.RoostName.Site,
		Name:              roost.Name,
		Targets:           roost.Targets,
		ExtractPath:       call.OrNull(roost.ExtractPath),
		Chunking:          cmp.Or(roost.Chunking, fixedChunking),
		AutoDeploy:        autoDeploy(c) != nil && roost.DeploysItself(c.AutoDeploy),
		SchemaVersion:     manifest.SchemaVersion,
		CurrentVersionID:  call.OrNull(roost.Current.String()),
		PreviousVersionID: call.OrNull(roost.Previous.String()),
		VersionCounter:    roost.Counter,
		CreatedAt:         call.Timestamp(roost.CreatedAt),
		UpdatedAt:         call.Timestamp(roost.UpdatedAt),
		CreatedBy:         call.OrNull(roost.CreatedBy),
		DeletedAt:         call.Timestamp(roost.DeletedAt),
	}
	if roost.Current.Number > 0 {
		row.VersionURL = new(versionURL(c, roost.RoostName, roost.Current))
	}
	if roost.Keep > 0 {
		row.KeepVersions = &roost.Keep
	}
	if roost.DeletedAt > 0 {
		row.TombstoneExpiresAt = call.Timestamp(roost.DeletedAt + fsm.TombstoneLifetime)
	}
	return row
}

func getRoost(c *call.Call) error {
	name, err := roostName(c)
	if err != nil {
		return err
	}
	return c.Read(func(view *fsm.View) error {
		roost, err := view.Roost(name)
		if err != nil {
			return err
		}
		current, currentErr := taggedRow(c, view, name, roost.Current)
		previous, previousErr := taggedRow(c, view, name, roost.Previous)
		if err := cmp.Or(currentErr, previousErr); err != nil {
			return err
		}
		return call.Reply(c, http.StatusOK, roostDetail{newRoostRow(c, roost), current, previous})
	})
}

func taggedRow(c *call.Call, view *fsm.View, roost fsm.RoostName, tag fsm.VersionTag) (*versionRow, error) {
	if tag.Number == 0 {
		return nil, nil
	}
	version, err := view.Version(roost, manifest.Ref{Number: tag.Number})
	return new(newVersionRow(c, roost, version)), err
}

func listRoosts(c *call.Call) error {
	site, err := call.SiteID.FromQuery(c, "siteId")
	if err != nil {
		return err
	}
	includeDeleted, err := c.QueryBool("includeDeleted", false)
	if err != nil {
		return err
	}
	p, err := c.NewPager(20, 100, site, strconv.FormatBool(includeDeleted))
	if err != nil {
		return err
	}
	return c.Read(func(view *fsm.View) error {
		wanted := func(r fsm.Roost) bool {
			return (includeDeleted || r.DeletedAt == 0) && mayRead(c, site, r.RoostName.ID)
		}
		page, err := view.Roosts(site, wanted, p.Cursor, p.Size)
		if err != nil {
			return err
		}
		list := roostList{PageLinks: p.Links(page.Next)}
		for _, roost := range page.Items {
			list.Roosts = append(list.Roosts, newRoostRow(c, roost))
		}
		return call.Reply(c, http.StatusOK, list)
	})
}

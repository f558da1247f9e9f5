package api

import (
	"cmp"
	"net/http"
	"strconv"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

type roostRow struct {
	RoostID            string    `json:"roostId"`
	SiteID             string    `json:"siteId"`
	Name               string    `json:"name"`
	Targets            []string  `json:"targets"`
	ExtractPath        *string   `json:"extractPath"`
	KeepVersions       *uint64   `json:"keepVersions"`
	SchemaVersion      int       `json:"schemaVersion"`
	CurrentVersionID   *string   `json:"currentVersionId"`
	PreviousVersionID  *string   `json:"previousVersionId"`
	VersionCounter     uint64    `json:"versionCounter"`
	VersionURL         *string   `json:"versionUrl"`
	CreatedAt          timestamp `json:"createdAt"`
	UpdatedAt          timestamp `json:"updatedAt"`
	CreatedBy          *string   `json:"createdBy"`
	DeletedAt          timestamp `json:"deletedAt"`
	TombstoneExpiresAt timestamp `json:"tombstoneExpiresAt"`
}

type roostDetail struct {
	roostRow
	CurrentVersion  *versionRow `json:"currentVersion"`
	PreviousVersion *versionRow `json:"previousVersion"`
}

type roostList struct {
	Roosts []roostRow `json:"roosts"`
	pageLinks
}

func (c *call) roostRow(roost fsm.Roost) roostRow {
	row := roostRow{
		RoostID:           roost.RoostName.ID,
		SiteID:            roost.RoostName.Site,
		Name:              roost.Name,
		Targets:           roost.Targets,
		ExtractPath:       orNull(roost.ExtractPath),
		SchemaVersion:     manifest.SchemaVersion,
		CurrentVersionID:  orNull(roost.Current.String()),
		PreviousVersionID: orNull(roost.Previous.String()),
		VersionCounter:    roost.Counter,
		CreatedAt:         timestamp(roost.CreatedAt),
		UpdatedAt:         timestamp(roost.UpdatedAt),
		CreatedBy:         orNull(roost.CreatedBy),
		DeletedAt:         timestamp(roost.DeletedAt),
	}
	if roost.Current.Number > 0 {
		row.VersionURL = new(c.versionURL(roost.RoostName, roost.Current))
	}
	if roost.Keep > 0 {
		row.KeepVersions = &roost.Keep
	}
	if roost.DeletedAt > 0 {
		row.TombstoneExpiresAt = timestamp(roost.DeletedAt + fsm.TombstoneLifetime)
	}
	return row
}

func (c *call) getRoost() error {
	name, err := c.roostName()
	if err != nil {
		return err
	}
	return c.read(func(view *fsm.View) error {
		roost, err := view.Roost(name)
		if err != nil {
			return err
		}
		current, currentErr := c.taggedRow(view, name, roost.Current)
		previous, previousErr := c.taggedRow(view, name, roost.Previous)
		if err := cmp.Or(currentErr, previousErr); err != nil {
			return err
		}
		return reply(c, http.StatusOK, roostDetail{c.roostRow(roost), current, previous})
	})
}

func (c *call) taggedRow(view *fsm.View, roost fsm.RoostName, tag fsm.VersionTag) (*versionRow, error) {
	if tag.Number == 0 {
		return nil, nil
	}
	version, err := view.Version(roost, manifest.Ref{Number: tag.Number})
	return new(c.versionRow(roost, version)), err
}

func (c *call) listRoosts() error {
	site, err := siteID.fromQuery(c, "siteId")
	if err != nil {
		return err
	}
	includeDeleted, err := c.queryBool("includeDeleted", false)
	if err != nil {
		return err
	}
	p, err := c.pager(20, 100, site, strconv.FormatBool(includeDeleted))
	if err != nil {
		return err
	}
	return c.read(func(view *fsm.View) error {
		wanted := func(r fsm.Roost) bool { return (includeDeleted || r.DeletedAt == 0) && c.mayRead(site, r.RoostName.ID) }
		page, err := view.Roosts(site, wanted, p.cursor, p.size)
		if err != nil {
			return err
		}
		list := roostList{pageLinks: p.links(page.Next)}
		for _, roost := range page.Items {
			list.Roosts = append(list.Roosts, c.roostRow(roost))
		}
		return reply(c, http.StatusOK, list)
	})
}

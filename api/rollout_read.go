package api

import (
	"cmp"
	"net/http"

	"github.com/rookery-store/rookery/fsm"
)

// defaultExtractRoot is where Owlette's agents put a roost that has no extractPath.
const defaultExtractRoot = "~/Documents/Owlette"

type rolloutRow struct {
	RolloutID     string    `json:"rolloutId"`
	VersionID     string    `json:"versionId"`
	VersionNumber uint64    `json:"versionNumber"`
	RoostID       string    `json:"roostId"`
	SiteID        string    `json:"siteId"`
	Stage         fsm.Stage `json:"stage"`
	CanaryCount   int       `json:"canaryCount"`
	FleetCount    int       `json:"fleetCount"`
	ExtractRoot   string    `json:"extractRoot"`
	VersionURL    string    `json:"versionUrl"`
	TriggeredBy   *string   `json:"triggeredBy"`
	ScheduledAt   timestamp `json:"scheduledAt"`
	StartedAt     timestamp `json:"startedAt"`
	DeadlineAt    timestamp `json:"deadlineAt"`
	CompletedAt   timestamp `json:"completedAt"`
	AbortedAt     timestamp `json:"abortedAt"`
	AbortReason   *string   `json:"abortReason"`
}

type waves struct {
	Canary []string `json:"canary"`
	Fleet  []string `json:"fleet"`
}

type rolloutDetail struct {
	rolloutRow
	waves
	CanaryStatus []machineRow `json:"canaryStatus"`
	FleetStatus  []machineRow `json:"fleetStatus"`
}

type machineRow struct {
	MachineID         string     `json:"machineId"`
	Status            fsm.Status `json:"status"`
	ReportedVersionID *string    `json:"reportedVersionId"`
	ReportedAt        timestamp  `json:"reportedAt"`
	Error             *string    `json:"error"`
}

type rolloutList struct {
	Rollouts []rolloutRow `json:"rollouts"`
	pageLinks
}

func (c *call) rolloutRow(r fsm.Rollout) rolloutRow {
	row := rolloutRow{
		RolloutID: r.Version.String(), VersionID: r.Version.String(), VersionNumber: r.Version.Number,
		RoostID: r.Roost.ID, SiteID: r.Roost.Site, Stage: r.Stage, CanaryCount: r.CanaryCount, FleetCount: r.FleetCount,
		ExtractRoot: cmp.Or(r.ExtractPath, defaultExtractRoot), VersionURL: c.versionURL(r.Roost, r.Version), TriggeredBy: orNull(r.By),
		ScheduledAt: timestamp(r.ScheduledAt), StartedAt: timestamp(r.StartedAt), AbortReason: orNull(r.AbortReason),
	}
	switch r.Stage {
	case fsm.Complete:
		row.CompletedAt = timestamp(r.EndedAt)
	case fsm.Aborted:
		row.AbortedAt = timestamp(r.EndedAt)
	case fsm.Canary, fsm.Fleet:
		row.DeadlineAt = timestamp(r.DueAt)
	}
	return row
}

func wavesOf(detail fsm.RolloutDetail) waves {
	ids := make([]string, len(detail.Machines))
	for i, machine := range detail.Machines {
		ids[i] = machine.ID
	}
	return waves{ids[:detail.Rollout.CanaryCount], ids[detail.Rollout.CanaryCount:]}
}

func (c *call) getRollout() error {
	roost, roostErr := c.roostName()
	id, idErr := c.rolloutID()
	if err := cmp.Or(roostErr, idErr); err != nil {
		return err
	}
	return c.read(func(view *fsm.View) error {
		detail, err := view.Rollout(roost, id)
		if err != nil {
			return err
		}
		rows := make([]machineRow, len(detail.Machines))
		for i, m := range detail.Machines {
			rows[i] = machineRow{MachineID: m.ID, Status: m.Status, ReportedAt: timestamp(m.ReportedAt), Error: orNull(m.Error)}
			if m.ReportedAt > 0 {
				rows[i].ReportedVersionID = new(id.String())
			}
		}
		canary := detail.Rollout.CanaryCount
		return reply(c, http.StatusOK, rolloutDetail{c.rolloutRow(detail.Rollout), wavesOf(detail), rows[:canary], rows[canary:]})
	})
}

func (c *call) listRollouts() error {
	roost, err := c.roostName()
	if err != nil {
		return err
	}
	p, err := c.pager(20, 100, roost.Site, roost.ID)
	if err != nil {
		return err
	}
	return c.read(func(view *fsm.View) error {
		page, err := view.Rollouts(roost, p.cursor, p.size)
		if err != nil {
			return err
		}
		list := rolloutList{pageLinks: p.links(page.Next)}
		for _, rollout := range page.Items {
			list.Rollouts = append(list.Rollouts, c.rolloutRow(rollout))
		}
		return reply(c, http.StatusOK, list)
	})
}

package roosts

import (
	"cmp"
	"net/http"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
)

// defaultExtractRoot is where Owlette's agents put a roost that has no extractPath.
const defaultExtractRoot = "~/Documents/Owlette"

type rolloutRow struct {
	RolloutID     string         `json:"rolloutId"`
	VersionID     string         `json:"versionId"`
	VersionNumber uint64         `json:"versionNumber"`
	RoostID       string         `json:"roostId"`
	SiteID        string         `json:"siteId"`
	Stage         fsm.Stage      `json:"stage"`
	CanaryCount   int            `json:"canaryCount"`
	FleetCount    int            `json:"fleetCount"`
	ExtractRoot   string         `json:"extractRoot"`
	VersionURL    string         `json:"versionUrl"`
	TriggeredBy   *string        `json:"triggeredBy"`
	ScheduledAt   call.Timestamp `json:"scheduledAt"`
	StartedAt     call.Timestamp `json:"startedAt"`
	DeadlineAt    call.Timestamp `json:"deadlineAt"`
	CompletedAt   call.Timestamp `json:"completedAt"`
	AbortedAt     call.Timestamp `json:"abortedAt"`
	AbortReason   *string        `json:"abortReason"`

	BatchSize       int            `json:"batchSize,omitzero"`
	SoakSeconds     int64          `json:"soakSeconds,omitzero"`
	ManualPromotion bool           `json:"manualPromotion,omitzero"`
	WaitingFor      fsm.Hold       `json:"waitingFor,omitzero"`
	SoakUntil       call.Timestamp `json:"soakUntil,omitzero"`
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
	Awaited      []string     `json:"awaited,omitempty"`
}

type machineRow struct {
	MachineID         string         `json:"machineId"`
	Status            fsm.Status     `json:"status"`
	ReportedVersionID *string        `json:"reportedVersionId"`
	ReportedAt        call.Timestamp `json:"reportedAt"`
	Error             *string        `json:"error"`
}

type rolloutList struct {
	Rollouts []rolloutRow `json:"rollouts"`
	call.PageLinks
}

func newRolloutRow(c *call.Call, r fsm.Rollout) rolloutRow {
	row := rolloutRow{
		RolloutID: r.Version.String(), VersionID: r.Version.String(), VersionNumber: r.Version.Number,
		RoostID: r.Roost.ID, SiteID: r.Roost.Site, Stage: r.Stage, CanaryCount: r.CanaryCount, FleetCount: r.FleetCount,
		ExtractRoot: cmp.Or(r.ExtractPath, defaultExtractRoot), VersionURL: versionURL(c, r.Roost, r.Version), TriggeredBy: call.OrNull(r.By),
		ScheduledAt: call.Timestamp(r.ScheduledAt), StartedAt: call.Timestamp(r.StartedAt), AbortReason: call.OrNull(r.AbortReason),
		BatchSize: r.Pace.BatchSize, SoakSeconds: int64(r.Pace.Soak / 1000), ManualPromotion: r.Pace.Manual, WaitingFor: r.Hold,
	}
	switch {
	case r.Stage == fsm.Complete:
		row.CompletedAt = call.Timestamp(r.EndedAt)
	case r.Stage == fsm.Aborted:
		row.AbortedAt = call.Timestamp(r.EndedAt)
	case r.Hold == fsm.Soaking:
		row.SoakUntil = call.Timestamp(r.DueAt)
	case r.Stage != fsm.Scheduled:
		row.DeadlineAt = call.Timestamp(r.DueAt)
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

func getRollout(c *call.Call) error {
	roost, roostErr := roostName(c)
	id, idErr := rolloutID(c)
	if err := cmp.Or(roostErr, idErr); err != nil {
		return err
	}
	return c.Read(func(view *fsm.View) error {
		detail, err := view.Rollout(roost, id)
		if err != nil {
			return err
		}
		var awaited []string
		rows := make([]machineRow, len(detail.Machines))
		for i, m := range detail.Machines {
			rows[i] = machineRow{
				MachineID:  m.ID,
				Status:     m.Status,
				ReportedAt: call.Timestamp(m.ReportedAt),
				Error:      call.OrNull(m.Error),
			}
			if m.Begun && m.Wave == detail.Rollout.Stage && (m.Status == fsm.Pending || m.Status == fsm.InProgress) {
				awaited = append(awaited, m.ID)
			}
			if m.ReportedAt > 0 {
				rows[i].ReportedVersionID = new(id.String())
			}
		}
		canary := detail.Rollout.CanaryCount
		return call.Reply(c, http.StatusOK, rolloutDetail{newRolloutRow(c, detail.Rollout), wavesOf(detail), rows[:canary], rows[canary:], awaited})
	})
}

func listRollouts(c *call.Call) error {
	roost, err := roostName(c)
	if err != nil {
		return err
	}
	p, err := c.NewPager(20, 100, roost.Site, roost.ID)
	if err != nil {
		return err
	}
	return c.Read(func(view *fsm.View) error {
		page, err := view.Rollouts(roost, p.Cursor, p.Size)
		if err != nil {
			return err
		}
		list := rolloutList{PageLinks: p.Links(page.Next)}
		for _, rollout := range page.Items {
			list.Rollouts = append(list.Rollouts, newRolloutRow(c, rollout))
		}
		return call.Reply(c, http.StatusOK, list)
	})
}

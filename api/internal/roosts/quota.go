package roosts

import (
	"net/http"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

// quotaBody has the fields that Owlette's clients read. Rookery counts a chunk as it arrives,
// so nothing is pending or reconciled, and it keeps no alarms.
type quotaBody struct {
	adminapi.Quota
	Tier             string         `json:"tier"`
	RoostAvailable   bool           `json:"roostAvailable"`
	PendingBytes     uint64         `json:"pendingBytes"`
	CommittedBytes   uint64         `json:"committedBytes"`
	FractionUsed     *float64       `json:"fractionUsed"`
	Unlimited        bool           `json:"unlimited"`
	LastAlarmLevel   int            `json:"lastAlarmLevel"`
	LastAlarmAt      call.Timestamp `json:"lastAlarmAt"`
	LastReconciledAt call.Timestamp `json:"lastReconciledAt"`
	Alarms           []struct{}     `json:"alarms"`
}

func replyQuota(c *call.Call, site string, usage fsm.Usage) error {
	body := quotaBody{
		Quota:          adminapi.Quota{SiteID: site, UsedBytes: usage.Bytes, LimitBytes: usage.Quota},
		Tier:           "self-hosted",
		RoostAvailable: true,
		CommittedBytes: usage.Bytes,
		Unlimited:      usage.Quota == nil,
	}
	if usage.Quota != nil && *usage.Quota > 0 {
		body.FractionUsed = new(min(1, float64(usage.Bytes)/float64(*usage.Quota)))
	}
	return call.Reply(c, http.StatusOK, body)
}

func getQuota(c *call.Call) error {
	site, err := call.SiteID.FromPath(c, "siteId")
	if err != nil {
		return err
	}
	return c.Read(func(view *fsm.View) error {
		usage, err := view.Usage(site)
		if err != nil {
			return err
		}
		return replyQuota(c, site, usage)
	})
}

func putQuota(c *call.Call) error {
	site, err := call.SiteID.FromPath(c, "siteId")
	if err != nil {
		return err
	}
	doc, err := c.Body(call.SmallBody)
	if err != nil {
		return err
	}
	cmd := fsm.SetQuota{Site: site}
	if limit := doc.Get("limitBytes"); !limit.IsPresent() {
		limit.Want("a number of bytes, or null for no limit")
	} else if limit.IsSet() {
		cmd.Quota = new(limit.Uint(0, call.MaxSafeInteger))
	}
	if err := doc.Err(); err != nil {
		return err
	}
	usage, err := call.Write(c, cmd, nil)
	if err != nil {
		return err
	}
	return replyQuota(c, site, usage)
}

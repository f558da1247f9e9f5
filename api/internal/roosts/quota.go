package roosts

import (
	"net/http"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

func replyQuota(c *call.Call, site string, usage fsm.Usage) error {
	return call.Reply(c, http.StatusOK, adminapi.Quota{SiteID: site, UsedBytes: usage.Bytes, LimitBytes: usage.Quota})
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

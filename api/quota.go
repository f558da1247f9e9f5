package api

import (
	"net/http"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/cli/admin"
)

func (c *call) replyQuota(site string, usage fsm.Usage) error {
	return reply(c, http.StatusOK, admin.Quota{SiteID: site, UsedBytes: usage.Bytes, LimitBytes: usage.Quota})
}

func (c *call) getQuota() error {
	site, err := siteID.fromPath(c, "siteId")
	if err != nil {
		return err
	}
	return c.read(func(view *fsm.View) error {
		usage, err := view.Usage(site)
		if err != nil {
			return err
		}
		return c.replyQuota(site, usage)
	})
}

func (c *call) putQuota() error {
	site, err := siteID.fromPath(c, "siteId")
	if err != nil {
		return err
	}
	doc, err := c.body(smallBody)
	if err != nil {
		return err
	}
	cmd := fsm.SetQuota{Site: site}
	if limit := doc.Get("limitBytes"); !limit.Sent() {
		limit.Want("a number of bytes, or null for no limit")
	} else if limit.Set() {
		cmd.Quota = new(limit.Uint(0, maxSafeInteger))
	}
	if err := doc.Err(); err != nil {
		return err
	}
	usage, err := write(c, cmd, nil)
	if err != nil {
		return err
	}
	return c.replyQuota(site, usage)
}

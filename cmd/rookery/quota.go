package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

func quotaCommand() *cobra.Command {
	return remoteCommand(&cobra.Command{
		Use: "quota SITE [SIZE|none]", Short: "Show a site's use of storage, or set its limit", Args: cobra.RangeArgs(1, 2),
		Example: "  rookery quota shop\n  rookery quota shop 50GiB\n  rookery quota shop none",
	}, func(r *remote, args []string) error {
		quota, err := askQuota(r, args[0], args[1:])
		if err != nil {
			return err
		}
		return show(r.out, r.json, quota, printQuota)
	})
}

func askQuota(r *remote, site string, limit []string) (adminapi.Quota, error) {
	var size byteSize
	switch err := checkSite(site); {
	case err != nil:
		return adminapi.Quota{}, err
	case len(limit) == 0:
		return r.admin.Quota(r.ctx, site)
	case limit[0] == "none":
		return r.admin.SetQuota(r.ctx, site, nil)
	case limit[0] != "0" && size.Set(limit[0]) != nil:
		return adminapi.Quota{}, usage(fmt.Sprintf("%q is not none, or a whole number of bytes, KiB, MiB or GiB, such as 50GiB", limit[0]))
	}
	return r.admin.SetQuota(r.ctx, site, new(uint64(size)))
}

func printQuota(out io.Writer, q adminapi.Quota) {
	limit := ", and has no quota"
	if q.LimitBytes != nil {
		limit = " of its quota of " + formatSize(int64(*q.LimitBytes))
	}
	fmt.Fprintf(out, "%s uses %s%s.\n", terminal.Line(q.SiteID), formatSize(int64(q.UsedBytes)), limit)
}

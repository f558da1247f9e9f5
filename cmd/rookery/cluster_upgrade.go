package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

func upgradeCommand() *cobra.Command {
	var yes bool
	cmd := remoteCommand(&cobra.Command{
		Use:   "upgrade",
		Short: "Raise the cluster's data format, once every member runs the new release",
		Long: `Raise the cluster's data format to the newest that its members read. This turns on
what needs that format. Afterwards no older release can run on the cluster's data.
On a terminal it asks first.`,
		Args:    cobra.NoArgs,
		Example: "  rookery cluster upgrade\n  rookery cluster upgrade --yes",
	}, func(r *remote, _ []string) error { return clusterUpgrade(r, yes) })
	cmd.Flags().BoolVar(&yes, "yes", false, "do not ask")
	return cmd
}

func clusterUpgrade(r *remote, yes bool) error {
	if !yes && isTerminal(os.Stdin) {
		fmt.Fprintln(os.Stderr, "After the upgrade, the only way back to an older release is a backup from before it.")
		if err := confirm(r.ctx); err != nil {
			return err
		}
	}
	upgraded, err := r.admin.Upgrade(r.ctx)
	if refusal, ok := errors.AsType[*client.Error](err); ok && refusal.Status == http.StatusNotFound {
		// The first release has no such route. Newer ones would have named it as too old.
		return &client.Error{
			Status:  http.StatusConflict,
			Message: "the node that answered reads only up to format 1; upgrade every node first",
		}
	}
	if err != nil {
		return err
	}
	return show(r.out, r.json, upgraded, func(out io.Writer, u adminapi.Upgraded) {
		if u.Format == u.PreviousFormat {
			fmt.Fprintf(out, "The cluster uses format %d already.\n", u.Format)
		} else {
			fmt.Fprintf(out, "Upgraded the cluster from format %d to format %d.\n", u.PreviousFormat, u.Format)
		}
	})
}

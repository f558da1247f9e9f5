package main

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

func clusterCommand() *cobra.Command {
	return group("cluster", "Look at and change a running cluster",
		statusCommand(),
		remoteCommand(&cobra.Command{
			Use: "remove ID", Short: "Remove a member, unless that would lose the quorum or leave chunks short of copies", Args: cobra.ExactArgs(1),
			Example: "  rookery cluster remove db4",
		}, clusterRemove),
		remoteCommand(&cobra.Command{
			Use: "transfer-leader [ID]", Short: "Make another voter the leader", Args: cobra.MaximumNArgs(1),
			Example: "  rookery cluster transfer-leader\n  rookery cluster transfer-leader db2",
		}, clusterTransfer),
		verifyCommand(),
		upgradeCommand(),
		remoteCommand(&cobra.Command{
			Use: "reset-time", Short: "Set the stored time back, after a clock that was ahead", Args: cobra.NoArgs,
			Example: "  rookery cluster reset-time",
		}, clusterResetTime))
}

func clusterRemove(r *remote, args []string) error {
	removed, err := r.admin.Remove(r.ctx, args[0])
	if err != nil {
		return err
	}
	return show(r.out, r.json, removed, func(out io.Writer, r adminapi.Removed) {
		fmt.Fprintf(out, "Removed %s. Stop it; it can join again only with an empty data directory.\n", terminal.Line(r.Removed))
	})
}

func clusterTransfer(r *remote, args []string) error {
	transferred, err := r.admin.TransferLeader(r.ctx, cmp.Or(args...))
	if err != nil {
		return err
	}
	return show(r.out, r.json, transferred, func(out io.Writer, t adminapi.Transferred) {
		fmt.Fprintf(out, "%s is the leader.\n", terminal.Line(t.Leader))
	})
}

func clusterResetTime(r *remote, _ []string) error {
	reset, err := r.admin.ResetTime(r.ctx)
	if err != nil {
		return err
	}
	return show(r.out, r.json, reset, func(out io.Writer, r adminapi.TimeReset) {
		fmt.Fprintf(out, "The stored time was %s, and is %s.\n", r.PreviousTime.Format(time.RFC3339), r.Time.Format(time.RFC3339))
	})
}

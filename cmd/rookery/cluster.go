package main

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

func clusterCommand() *cobra.Command {
	return group("cluster", "Look at and change a running cluster",
		remoteCommand(&cobra.Command{
			Use: "status", Short: "List the members, as one node sees them", Args: cobra.NoArgs,
			Example: "  rookery cluster status --url http://db1:4000,http://db2:4000",
		}, clusterStatus),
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

func clusterStatus(r *remote, _ []string) error {
	status, err := r.admin.Status(r.ctx)
	if err != nil {
		return err
	}
	return show(r.out, r.json, status, printStatus)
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

func printStatus(out io.Writer, s adminapi.Status) {
	fmt.Fprintln(out, terminal.Line(fmt.Sprintf("Seen from %s: leader %s, term %d, format %d", s.NodeID, cmp.Or(s.Leader, "none"), s.Term, max(s.Format, 1))))
	if len(s.Members) == 0 {
		fmt.Fprintln(out, "It has not formed or joined a cluster yet.")
		return
	}
	yesNo := map[bool]string{true: "yes", false: "no"}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nID\tROLE\tALIVE\tREADY\tAPPLIED\tADDRESS\tMAX_FORMAT")
	for _, m := range s.Members {
		role := "follower"
		applied := "-"
		format := "-"
		if m.ID == s.Leader {
			role = "leader"
		} else if !m.Voter {
			role = "non-voter"
		}
		if m.AppliedIndex != nil {
			applied = strconv.FormatUint(*m.AppliedIndex, 10)
		}
		if m.Format > 0 {
			format = strconv.Itoa(m.Format)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n",
			terminal.Line(m.ID), role, yesNo[m.Alive], yesNo[m.Ready], applied, terminal.Line(cmp.Or(m.Address, "-")), format)
	}
	table.Flush()
}

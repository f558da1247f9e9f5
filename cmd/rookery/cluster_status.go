package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

func statusCommand() *cobra.Command {
	var least uint
	cmd := &cobra.Command{
		Use: "status", Short: "List the members, as one node sees them", Args: cobra.NoArgs,
		Example: "  rookery cluster status --url http://db1:4000,http://db2:4000\n  rookery cluster status --min-tolerance 1",
	}
	cmd.Flags().UintVar(&least, "min-tolerance", 0, "exit with 1 unless this many more voters can fail")
	return remoteCommand(cmd, func(r *remote, _ []string) error {
		status, err := r.admin.Status(r.ctx)
		if err == nil {
			err = show(r.out, r.json, status, printStatus)
		}
		switch {
		case err != nil || least == 0:
			return err
		case status.FailureTolerance == nil:
			return errors.New("this node's release does not report the failure tolerance")
		case uint(*status.FailureTolerance) < least:
			return fmt.Errorf("the failure tolerance is %d, and --min-tolerance asks for %d", *status.FailureTolerance, least)
		}
		return nil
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
	if s.FailureTolerance == nil {
		return
	}
	fmt.Fprintf(out, "\nFailure tolerance: %d\n", *s.FailureTolerance)
	if *s.FailureTolerance == 0 && len(s.Members) > 1 {
		fmt.Fprintln(out, "No more voters can stop. Start those that are down, or remove those that are gone for good.")
	}
}

package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/admin"
)

func clusterCommand() *cobra.Command {
	var f remoteFlags
	var client admin.Client
	connect := func(*cobra.Command, []string) (err error) {
		client, err = f.client()
		return err
	}
	group := &cobra.Command{
		Use: "cluster", Short: "Look at and change a running cluster", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	f.register(group.PersistentFlags())

	group.AddCommand(&cobra.Command{
		Use: "status", Short: "List the members, as one node sees them", Args: cobra.NoArgs, PreRunE: connect,
		Example: "  rookery cluster status --url http://db1:4000,http://db2:4000",
		RunE: func(cmd *cobra.Command, _ []string) error {
			status, err := client.Status(cmd.Context())
			if err != nil {
				return err
			}
			return show(cmd.OutOrStdout(), f.json, status, printStatus)
		},
	}, &cobra.Command{
		Use: "remove ID", Short: "Remove a member, unless that would lose the quorum", Args: cobra.ExactArgs(1), PreRunE: connect,
		Example: "  rookery cluster remove db4",
		RunE: func(cmd *cobra.Command, args []string) error {
			removed, err := client.Remove(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return show(cmd.OutOrStdout(), f.json, removed, func(out io.Writer, r admin.Removed) {
				fmt.Fprintf(out, "Removed %s. Stop it; it can join again only with an empty data directory.\n", admin.Printable(r.Removed))
			})
		},
	}, &cobra.Command{
		Use: "transfer-leader [ID]", Short: "Make another voter the leader", Args: cobra.MaximumNArgs(1), PreRunE: connect,
		Example: "  rookery cluster transfer-leader\n  rookery cluster transfer-leader db2",
		RunE: func(cmd *cobra.Command, args []string) error {
			transferred, err := client.TransferLeader(cmd.Context(), cmp.Or(args...))
			if err != nil {
				return err
			}
			return show(cmd.OutOrStdout(), f.json, transferred, func(out io.Writer, t admin.Transferred) {
				fmt.Fprintf(out, "%s is the leader.\n", admin.Printable(t.Leader))
			})
		},
	}, &cobra.Command{
		Use: "verify", Short: "Compare a hash of every replica's state at one log index", Args: cobra.NoArgs, PreRunE: connect,
		Example: "  rookery cluster verify",
		RunE: func(cmd *cobra.Command, _ []string) error {
			v, err := client.Verify(cmd.Context())
			if err != nil {
				return err
			}
			return cmp.Or(show(cmd.OutOrStdout(), f.json, v, printVerification), verdict(v))
		},
	})
	return group
}

func printStatus(out io.Writer, s admin.Status) {
	fmt.Fprintln(out, admin.Printable(fmt.Sprintf("Seen from %s: leader %s, term %d", s.NodeID, cmp.Or(s.Leader, "none"), s.Term)))
	if len(s.Members) == 0 {
		fmt.Fprintln(out, "It has not formed or joined a cluster yet.")
		return
	}
	yesNo := map[bool]string{true: "yes", false: "no"}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nID\tROLE\tALIVE\tREADY\tAPPLIED\tADDRESS")
	for _, m := range s.Members {
		role, applied := "follower", "-"
		if m.ID == s.Leader {
			role = "leader"
		} else if !m.Voter {
			role = "non-voter"
		}
		if m.AppliedIndex != nil {
			applied = strconv.FormatUint(*m.AppliedIndex, 10)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", admin.Printable(m.ID), role, yesNo[m.Alive], yesNo[m.Ready], applied, admin.Printable(cmp.Or(m.Address, "-")))
	}
	table.Flush()
}

func printVerification(out io.Writer, v admin.Verification) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, replica := range v.Replicas {
		fmt.Fprintf(table, "%s\t%s\n", admin.Printable(replica.ID), admin.Printable(cmp.Or(replica.Hash, replica.Error)))
	}
	table.Flush()
	if verdict(v) == nil {
		fmt.Fprintf(out, "All replicas hold the same state at index %d.\n", v.Index)
	}
}

func verdict(v admin.Verification) error {
	switch {
	case !v.Consistent:
		return fmt.Errorf("the replicas differ at index %d", v.Index)
	case !v.Complete:
		return errors.New("not every replica could be checked")
	}
	return nil
}

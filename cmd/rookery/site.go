package main

import (
	"cmp"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
)

func roostsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "roosts SITE", Short: "List a site's roosts, newest first", Example: "  rookery roosts shop", Args: cobra.ExactArgs(1)}
	limit := limitFlag(cmd)
	return remoteCommand(cmd, func(r *remote, args []string) error {
		if err := checkSite(args[0]); err != nil {
			return err
		}
		roosts, err := collect(r.client.Roosts(r.ctx, args[0]), *limit)
		if err != nil {
			return err
		}
		return show(r.out, r.json, roosts, printRoosts)
	})
}

func printRoosts(out io.Writer, roosts []client.Roost) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ROOST\tCURRENT\tTARGETS\tAUTO_DEPLOY\tUPDATED\tNAME")
	for _, r := range roosts {
		isAuto := r.AutoDeploy != nil && *r.AutoDeploy
		fmt.Fprintf(table, "%s\t%s\t%d\t%t\t%s\t%s\n", terminal.Line(r.ID), shortID(cmp.Or(r.CurrentVersionID, "-")), len(r.Targets), isAuto, r.UpdatedAt.Format(time.RFC3339), terminal.Line(r.Name))
	}
	table.Flush()
}

func filesCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "files SITE/ROOST[@REF]", Short: "List a version's regular files", Example: "  rookery files shop/web@3", Args: cobra.ExactArgs(1)}
	limit := limitFlag(cmd)
	return remoteCommand(cmd, func(r *remote, args []string) error {
		name, ref, err := parseVersion(args[0])
		if err != nil {
			return err
		}
		files, err := collect(r.client.Files(r.ctx, name, ref), *limit)
		if err != nil {
			return err
		}
		return show(r.out, r.json, files, func(out io.Writer, files []client.File) {
			for _, f := range files {
				fmt.Fprintf(out, "%10s  %s\n", formatSize(f.Size), terminal.Line(f.Path))
			}
		})
	})
}

func machinesCommand() *cobra.Command {
	return remoteCommand(&cobra.Command{
		Use:     "machines SITE",
		Short:   "List which machine runs what, and when it last called",
		Example: "  rookery machines shop",
		Args:    cobra.ExactArgs(1),
	}, func(r *remote, args []string) error {
		if err := checkSite(args[0]); err != nil {
			return err
		}
		machines, err := r.client.Machines(r.ctx, args[0])
		if err != nil {
			return err
		}
		return show(r.out, r.json, machines, printMachines)
	})
}

func printMachines(out io.Writer, machines []client.Machine) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "MACHINE\tLAST_CALL\tROOST\tASSIGNED\tRUNNING\tERROR")
	for _, m := range machines {
		start := terminal.Line(m.ID) + "\tunknown"
		if !m.LastSeenAt.IsZero() {
			start = terminal.Line(m.ID) + "\t" + m.LastSeenAt.Format(time.RFC3339)
		}
		if len(m.Roosts) == 0 {
			fmt.Fprintf(table, "%s\t-\t-\t-\t\n", start)
		}
		for _, r := range m.Roosts {
			assigned := versionName(r.VersionNumber, r.VersionID)
			if r.Pending {
				assigned += " (pending)"
			}
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", start, terminal.Line(r.RoostID), assigned, versionName(r.RunningNumber, r.RunningID), terminal.Line(r.Error))
		}
	}
	table.Flush()
}

func versionName(number int64, id string) string {
	if number == 0 {
		return shortID(cmp.Or(id, "-"))
	}
	return fmt.Sprint("v", number)
}

package main

import (
	"fmt"
	"io"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

func gcCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "gc", Short: "Delete the chunks that nothing refers to", Args: cobra.NoArgs,
		Long: `Delete the chunks that no version or mount refers to, on every node.

The leader does this by itself; run it to free space sooner. A grace period of 0 also
takes the chunks of a push in progress, which then has to upload them again.`,
		Example: "  rookery gc --dry-run\n  rookery gc --grace 1h",
	}
	dryRun := cmd.Flags().Bool("dry-run", false, "only count what would be deleted")
	grace := cmd.Flags().Duration("grace", 0, "spare chunks that were in use this recently (default: the node's --gc-grace)")
	return remoteCommand(cmd, func(r *remote, _ []string) error {
		if *grace < 0 {
			return usage("--grace must not be negative")
		}
		var seconds *uint64
		if cmd.Flags().Changed("grace") {
			seconds = new(uint64(math.Ceil(grace.Seconds()))) // rounding down would delete more than was asked
		}
		done, err := r.admin.Collect(r.ctx, *dryRun, seconds)
		if err != nil {
			return err
		}
		return show(r.out, r.json, done, printCollection)
	})
}

func printCollection(out io.Writer, c adminapi.Collection) {
	verb := "Collected"
	if c.DryRun {
		verb = "Would collect"
	}
	fmt.Fprintf(out, "%s %s, %s, with a grace period of %s.\n", verb, count(c.Chunks, "chunk"), formatSize(int64(c.Bytes)), time.Duration(c.GraceSeconds)*time.Second)
	if c.HeldByBackup {
		fmt.Fprintln(out, "A backup in progress held back the rest. Run this again when it is done.")
	}
	for _, id := range c.Unswept {
		fmt.Fprintf(out, "%s has not deleted its files yet. If it or the bucket is down, that happens later.\n", terminal.Line(id))
	}
}

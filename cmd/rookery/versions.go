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

type history struct {
	CurrentVersionID string           `json:"currentVersionId,omitzero"`
	Versions         []client.Version `json:"versions"`
	// Rollouts has the stage of each version that has one, by its id.
	Rollouts map[string]client.Stage `json:"rollouts"`
}

func versionsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "versions SITE/ROOST", Short: "List a roost's versions, newest first", Args: cobra.ExactArgs(1),
		Example: "  rookery versions shop/web\n  rookery versions shop/web --limit 5 --json",
	}
	limit := limitFlag(cmd)
	return remoteCommand(cmd, func(r *remote, args []string) error {
		name, err := parseRoost(args[0])
		if err != nil {
			return err
		}
		roost, err := r.client.Roost(r.ctx, name)
		if err != nil {
			return err
		}
		versions, err := collect(r.client.Versions(r.ctx, name), *limit)
		if err != nil {
			return err
		}
		stages := map[string]client.Stage{}
		for rollout, err := range r.client.Rollouts(r.ctx, name) {
			if err != nil {
				return err
			}
			stages[rollout.ID] = rollout.Stage
		}
		return show(r.out, r.json, history{roost.CurrentVersionID, versions, stages}, printHistory)
	})
}

func printHistory(out io.Writer, h history) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "VERSION\tID\tCREATED\tFILES\tSIZE\tROLLOUT\tDESCRIPTION")
	for _, v := range h.Versions {
		mark := ""
		if v.ID == h.CurrentVersionID {
			mark = " (current)"
		}
		stage := terminal.Line(cmp.Or(string(h.Rollouts[v.ID]), "-"))
		fmt.Fprintf(table, "%d%s\t%s\t%s\t%d\t%s\t%s\t%s\n", v.Number, mark, shortID(v.ID), v.CreatedAt.Format(time.RFC3339), v.TotalFiles, formatSize(v.TotalSize), stage, terminal.Line(v.Description))
	}
	table.Flush()
}

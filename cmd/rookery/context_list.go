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

type contextList struct {
	Contexts []client.Context `json:"contexts"`
}

func contextListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "list [PREFIX]", Short: "List contexts in the order of their ids", Args: cobra.MaximumNArgs(1),
		Example: "  rookery context list\n  rookery context list support- --limit 20 --json",
	}
	limit := limitFlag(cmd)
	return remoteCommand(cmd, func(r *remote, args []string) error {
		contexts, err := collect(r.client.Contexts(r.ctx, cmp.Or(args...)), *limit)
		if err != nil {
			return err
		}
		return show(r.out, r.json, contextList{contexts}, printContexts)
	})
}

func printContexts(out io.Writer, list contextList) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ID\tSTATUS\tVERSION\tMESSAGES\tUPDATED\tTTL")
	for _, c := range list.Contexts {
		ttl := "-"
		if c.TTLSeconds > 0 {
			ttl = (time.Duration(c.TTLSeconds) * time.Second).String()
		}
		fmt.Fprintf(table, "%s\t%s\t%d\t%d\t%s\t%s\n", terminal.Line(c.ID), terminal.Line(c.Status), c.Version, c.LastSeq, c.UpdatedAt.Format(time.RFC3339), ttl)
	}
	table.Flush()
}

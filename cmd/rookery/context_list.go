package main

import (
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/terminal"
)

type contextList struct {
	Contexts []client.Context `json:"contexts"`
}

func contextListCommand() *cobra.Command {
	var limit uint
	cmd := &cobra.Command{
		Use: "list [PREFIX]", Short: "List contexts in the order of their ids", Args: cobra.MaximumNArgs(1),
		Example: "  rookery context list\n  rookery context list support- --limit 20 --json",
	}
	cmd.Flags().UintVar(&limit, "limit", 0, "list no more than this many (default: all)")
	return remoteCommand(cmd, func(r *remote, args []string) error {
		var list contextList
		prefix := ""
		if len(args) > 0 {
			prefix = args[0]
		}
		for c, err := range r.client.Contexts(r.ctx, prefix) {
			if err != nil {
				return err
			}
			if list.Contexts = append(list.Contexts, c); uint(len(list.Contexts)) == limit {
				break
			}
		}
		return show(r.out, r.json, list, printContexts)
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

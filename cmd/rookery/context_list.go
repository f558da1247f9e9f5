package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/internal/request/input"
)

type contextList struct {
	Contexts []client.Context `json:"contexts"`
}

// metadataFlag returns the function that reads --where. It is not named --metadata, because
// ROOKERY_METADATA, which is for create, would then set it.
func metadataFlag(cmd *cobra.Command) func() (map[string]string, error) {
	pairs := cmd.Flags().StringArray("where", nil, "KEY=VALUE that the metadata must have; repeat it for all of several")
	return func() (map[string]string, error) {
		metadata := map[string]string{}
		for _, pair := range *pairs {
			field, value, found := strings.Cut(pair, "=")
			if _, repeated := metadata[field]; !found || repeated {
				return nil, usage("--where takes KEY=VALUE, once for each key, not " + input.Quote(pair))
			}
			metadata[field] = value
		}
		return metadata, nil
	}
}

func contextListCommand() *cobra.Command {
	var opts client.FindOptions
	cmd := &cobra.Command{
		Use: "list [PREFIX]", Short: "List contexts, by id or by their last write", Args: cobra.MaximumNArgs(1),
		Example: "  rookery context list support- --limit 20 --json\n  rookery context list --where user=ann --recent",
	}
	limit := limitFlag(cmd)
	metadata := metadataFlag(cmd)
	cmd.Flags().BoolVar(&opts.Recent, "recent", false, "list the one that was written last first")
	return remoteCommand(cmd, func(r *remote, args []string) (err error) {
		opts.Prefix = cmp.Or(args...)
		opts.Metadata, err = metadata()
		if err != nil {
			return err
		}
		contexts, err := collect(r.client.FindContexts(r.ctx, opts), *limit)
		if err != nil {
			return err
		}
		return show(r.out, r.json, contextList{contexts}, printContexts)
	})
}

type matchList struct {
	Matches []client.Match `json:"matches"`
}

func contextSearchCommand() *cobra.Command {
	var opts client.SearchOptions
	cmd := &cobra.Command{
		Use: "search WORD...", Short: "Find the messages that have all of some words", Args: cobra.MinimumNArgs(1),
		Example: "  rookery context search late order --where user=ann\n  rookery context search refund --context support-42 --json",
	}
	limit := limitFlag(cmd)
	metadata := metadataFlag(cmd)
	cmd.Flags().StringVar(&opts.Context, "context", "", "search only this context")
	cmd.Flags().StringVar(&opts.Prefix, "prefix", "", "search only the contexts whose id starts so")
	return remoteCommand(cmd, func(r *remote, args []string) (err error) {
		opts.Metadata, err = metadata()
		if err != nil {
			return err
		}
		matches, err := collect(r.client.Search(r.ctx, strings.Join(args, " "), opts), *limit)
		if err != nil {
			return err
		}
		return show(r.out, r.json, matchList{matches}, func(out io.Writer, list matchList) {
			for _, m := range list.Matches {
				fmt.Fprintf(out, "%s #%d  %s\n", terminal.Line(m.ContextID), m.Seq, terminal.Line(m.Snippet))
			}
			if len(list.Matches) == 0 {
				fmt.Fprintln(out, "No message has those words.")
			}
		})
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

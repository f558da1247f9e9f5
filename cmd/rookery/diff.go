package main

import (
	"cmp"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
)

func diffCommand() *cobra.Command {
	return remoteCommand(&cobra.Command{
		Use:     "diff SITE/ROOST [FROM [TO]]",
		Short:   "List the files that differ between two versions",
		Long:    "List the files, modes, links and directories that differ between two versions, by default the previous and the current.",
		Example: "  rookery diff shop/web\n  rookery diff shop/web 3 5",
		Args:    cobra.RangeArgs(1, 3),
	}, func(r *remote, args []string) error {
		name, err := parseRoost(args[0])
		refs := []string{"previous", "current"}
		copy(refs, args[1:])
		if err := cmp.Or(err, checkRef(refs[0]), checkRef(refs[1])); err != nil {
			return err
		}
		diff, err := r.client.Diff(r.ctx, name, refs[0], refs[1])
		if err != nil {
			return err
		}
		return show(r.out, r.json, diff, printDiff)
	})
}

func printDiff(out io.Writer, d client.Diff) {
	for _, f := range d.Added {
		fmt.Fprintf(out, "+ %s (%s)\n", terminal.Line(f.Path), formatSize(f.Size))
	}
	for _, f := range d.Removed {
		fmt.Fprintf(out, "- %s (%s)\n", terminal.Line(f.Path), formatSize(f.Size))
	}
	for _, f := range d.Modified {
		fmt.Fprintf(out, "~ %s (%s to %s)\n", terminal.Line(f.Path), formatSize(f.FromSize), formatSize(f.ToSize))
	}
	for _, c := range d.Other {
		fmt.Fprintf(out, "* %s (%s -> %s)\n", terminal.Line(c.Path), terminal.Line(cmp.Or(c.From, "nothing")), terminal.Line(cmp.Or(c.To, "nothing")))
	}
	fmt.Fprintf(out, "%d added, %d removed, %d modified from %s to %s", len(d.Added), len(d.Removed), len(d.Modified), shortID(d.FromID), shortID(d.ToID))
	if len(d.Other) > 0 {
		fmt.Fprintf(out, "; %s of mode, link or directory", count(len(d.Other), "change"))
	}
	fmt.Fprintln(out)
}

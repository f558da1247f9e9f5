package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
)

func pruneCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "prune SITE/ROOST@REF",
		Short: "Delete one version, such as one that leaked a secret",
		Long: `Delete one version that is neither current, being rolled out, nor assigned to a machine.

Its chunks can still be downloaded until a collection takes them, and copies on machines
and in backups stay. So change a secret that has leaked.`,
		Example: "  rookery prune shop/web@7 && rookery gc --grace 0",
		Args:    cobra.ExactArgs(1),
	}
	force := cmd.Flags().Bool("force", false, "also if a machine is assigned it")
	return remoteCommand(cmd, func(r *remote, args []string) error {
		name, ref, err := parseVersion(args[0])
		if err != nil {
			return err
		}
		if ref == "" {
			return usage("name the version, as in SITE/ROOST@7")
		}
		version, err := r.client.Version(r.ctx, name, ref)
		if err != nil {
			return err
		}
		if err := r.client.PruneVersion(r.ctx, name, version.ID, *force); err != nil {
			return err
		}
		return show(r.out, r.json, version, func(out io.Writer, v client.Version) {
			fmt.Fprintf(out, "Pruned version %d (%s). To delete its chunks now, run rookery gc --grace 0.\n", v.Number, shortID(v.ID))
		})
	})
}

package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/roosts/tree"
)

func pullCommand() *cobra.Command {
	var opts client.PullOptions
	var dryRun bool
	cmd := &cobra.Command{
		Use:   "pull SITE/ROOST[@REF] DIR",
		Short: "Make a directory hold a version",
		Long: `Make a directory hold a version, by default the current one.

Every hash is checked, and only what differs is downloaded. A file at one of the
version's paths is replaced. Other files are deleted only if an earlier pull put them
there and they are unchanged; their list is in DIR/.rookery.`,
		Example: "  rookery pull shop/web ./web\n  rookery pull shop/web@previous ./web",
		Args:    cobra.ExactArgs(2),
	}
	cmd.Flags().BoolVar(&opts.Force, "force", false, "replace the files that a pull of another roost put there")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "only list what would be written and deleted")

	return remoteCommand(cmd, func(r *remote, args []string) error {
		name, ref, err := parseVersion(args[0])
		if err != nil {
			return err
		}
		var plan dryRunResult[client.Pulled]
		if dryRun {
			opts.DryRun = plan.add
		}
		bars := newProgress()
		opts.Ref = ref
		opts.Progress, opts.Warn = bars.update, bars.warn
		pulled, err := r.client.Pull(r.ctx, args[1], name, opts)
		bars.finish()
		switch {
		case errors.Is(err, tree.ErrOtherSource):
			return fmt.Errorf("%w; pull into another directory, or pass --force", err)
		case err != nil:
			return err
		case dryRun:
			return plan.show(r, pulled, fmt.Sprintf("Would write %d and delete %d, for version %d.", pulled.Written, pulled.Deleted, pulled.VersionNumber))
		}
		return show(r.out, r.json, pulled, func(out io.Writer, p client.Pulled) {
			fmt.Fprintf(out, "Pulled version %d: %s\n", p.VersionNumber, p.VersionID)
			fmt.Fprintf(out, "%s; wrote %d, deleted %d; downloaded %s\n", count(p.Files, "file"), p.Written, p.Deleted, formatSize(p.DownloadedBytes))
		})
	})
}

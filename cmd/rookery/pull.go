package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
)

func pullCommand() *cobra.Command {
	return remoteCommand(&cobra.Command{
		Use:   "pull SITE/ROOST[@REF] DIR",
		Short: "Make a directory hold a version",
		Long: `Make a directory hold a version, by default the current one.

Every hash is checked, and only what differs is downloaded. A file at one of the
version's paths is replaced. Other files are deleted only if an earlier pull put them
there and they are unchanged; their list is in DIR/.rookery.`,
		Example: "  rookery pull shop/web ./web\n  rookery pull shop/web@previous ./web",
		Args:    cobra.ExactArgs(2),
	}, func(r *remote, args []string) error {
		name, ref, err := parseVersion(args[0])
		if err != nil {
			return err
		}
		bars := newProgress()
		pulled, err := r.client.Pull(r.ctx, args[1], name, client.PullOptions{
			Ref:      ref,
			Progress: bars.update,
			Warn:     bars.warn,
		})
		bars.finish()
		if err != nil {
			return err
		}
		return show(r.out, r.json, pulled, func(out io.Writer, p client.Pulled) {
			fmt.Fprintf(out, "Pulled version %d: %s\n", p.VersionNumber, p.VersionID)
			fmt.Fprintf(out, "%s; wrote %d, deleted %d; downloaded %s\n", count(p.Files, "file"), p.Written, p.Deleted, formatSize(p.DownloadedBytes))
		})
	})
}

package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/internal/roosts/tree"
)

func pushCommand() *cobra.Command {
	var opts client.PushOptions
	cmd := &cobra.Command{
		Use:   "push DIR SITE/ROOST",
		Short: "Publish a directory as a roost's current version",
		Long: `Publish a directory as a roost's current version, creating the roost if need be.

Only the chunks that the site lacks are sent, so an interrupted push resumes when it is
run again. An unchanged directory makes no new version. Symbolic links, special files
and empty directories are skipped, each with a line that says so.`,
		Example: `  rookery push ./dist shop/web -m "new checkout" --keep 10
  rookery push . shop/web --exclude .git --exclude '*.log' --expect 7 --targets web1,web2`,
		Args: cobra.ExactArgs(2),
	}
	cmd.Flags().StringVarP(&opts.Description, "message", "m", "", "description of the version")
	cmd.Flags().StringArrayVar(&opts.Exclude, "exclude", nil, "glob of a name, or with a slash of a path, to leave out; may be repeated")
	cmd.Flags().StringVar(&opts.Expect, "expect", "", expectHelp)
	cmd.Flags().StringSliceVar(&opts.Settings.Targets, "targets", nil, "set the machines that the roost is deployed to")
	cmd.Flags().Int64Var((*int64)(&opts.Settings.KeepVersions), "keep", 0, "set how many of its newest versions the roost keeps, now and at later pushes")

	return remoteCommand(cmd, func(r *remote, args []string) error {
		if err := tree.CheckPatterns(opts.Exclude); err != nil {
			return usageError{err}
		}
		if cmd.Flags().Changed("keep") && opts.Settings.KeepVersions < 1 {
			return usage("--keep must be at least 1")
		}
		name, err := parseRoost(args[1])
		if err == nil {
			opts.Expect, err = r.expected(name, opts.Expect)
		}
		if err != nil {
			return err
		}
		bars := newProgress()
		opts.Progress, opts.Warn = bars.update, bars.warn
		pushed, err := r.client.Push(r.ctx, args[0], name, opts)
		bars.finish()
		if err != nil {
			return err
		}
		return show(r.out, r.json, pushed, printPushed)
	})
}

func printPushed(out io.Writer, p client.Pushed) {
	headline := "Published version %d: %s\n"
	if !p.Created {
		headline = "No new version. These files are version %d, which is current: %s\n"
	}
	fmt.Fprintf(out, headline, p.VersionNumber, terminal.Line(p.VersionID))
	fmt.Fprintf(out, "%s, %s; uploaded %s, %s\n", count(p.Files, "file"), formatSize(p.Bytes), count(p.UploadedChunks, "chunk"), formatSize(p.UploadedBytes))
}

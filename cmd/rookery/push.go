package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/internal/roosts/tree"
)

func pushCommand() *cobra.Command {
	var opts client.PushOptions
	var dryRun, autoDeploy bool
	cmd := &cobra.Command{
		Use:   "push DIR SITE/ROOST",
		Short: "Publish a directory as a roost's current version",
		Long: `Publish a directory as a roost's current version, creating the roost if need be.

Only the chunks that the site lacks are sent, so an interrupted push resumes when it is
run again. An unchanged directory makes no new version. Links, empty directories and
private modes are kept. What a .rookeryignore names, in gitignore's syntax, is left out.`,
		Example: `  rookery push ./dist shop/web -m "new checkout" --keep 10
  rookery push . shop/web --exclude .git --exclude '*.log' --expect 7 --targets web1,web2`,
		Args: cobra.ExactArgs(2),
	}
	cmd.Flags().StringVarP(&opts.Description, "message", "m", "", "description of the version")
	cmd.Flags().StringArrayVar(&opts.Exclude, "exclude", nil, "glob of a name, or with a slash of a path, to leave out; may be repeated")
	cmd.Flags().StringArrayVar(&opts.ExcludeFrom, "exclude-from", nil, "file in gitignore's syntax of what to leave out; may be repeated")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "only list what would be published")
	cmd.Flags().StringVar(&opts.Settings.Chunking, "chunking", "", "set how the roost's files are cut: fixed, or by content, which suits large files that shift")
	cmd.Flags().BoolVar(&autoDeploy, "auto-deploy", false, "set whether a publish or rollback of the roost starts a rollout")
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
		if !slices.Contains([]string{"", "fixed", "content"}, opts.Settings.Chunking) {
			return usage("--chunking must be fixed or content")
		}
		if cmd.Flags().Changed("auto-deploy") {
			opts.Settings.AutoDeploy = &autoDeploy
		}
		var plan dryRunResult[client.Pushed]
		if dryRun {
			opts.DryRun = plan.add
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
		if dryRun {
			return plan.show(r, pushed, fmt.Sprintf("Would publish %s, %s, and upload %s, %s.",
				count(pushed.Files, "file"), formatSize(pushed.Bytes), count(pushed.UploadedChunks, "chunk"), formatSize(pushed.UploadedBytes)))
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

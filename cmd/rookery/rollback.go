package main

import (
	"cmp"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
)

type rolledBack struct {
	client.Pointer
	Rollout *client.Rollout `json:"rollout,omitzero"`
}

func rollbackCommand() *cobra.Command {
	var opts client.RollbackOptions
	var deploy bool
	var rollout rolloutFlags
	cmd := &cobra.Command{
		Use:     "rollback SITE/ROOST[@REF]",
		Short:   "Make an earlier version current",
		Long:    "Make an earlier version current, by default the previous one. Machines follow only with --deploy.",
		Example: "  rookery rollback shop/web\n  rookery rollback shop/web@3 --deploy --wait",
		Args:    cobra.ExactArgs(1),
	}
	cmd.Flags().StringVar(&opts.Expect, "expect", "", expectHelp)
	cmd.Flags().BoolVar(&deploy, "deploy", false, "also roll the version out")
	rollout.register(cmd.Flags())

	return remoteCommand(cmd, func(r *remote, args []string) error {
		name, ref, err := parseVersion(args[0])
		if err == nil && !deploy && (rollout.wait || rollout.Machines != nil) {
			err = usage("--wait and --machines need --deploy")
		}
		if err == nil {
			opts.To = ref
			opts.Expect, err = r.expected(name, opts.Expect)
		}
		if err == nil && deploy {
			// A rollout that cannot start must not leave the pointer moved.
			_, err = r.client.Deploy(r.ctx, name, client.DeployOptions{
				Ref:      cmp.Or(ref, "previous"),
				Machines: rollout.Machines,
				DryRun:   true,
			})
		}
		if err != nil {
			return err
		}

		var result rolledBack
		result.Pointer, err = r.client.Rollback(r.ctx, name, opts)
		if err != nil {
			return err
		}
		if !r.json {
			fmt.Fprintf(r.out, "Version %d is current: %s\n", result.VersionNumber, terminal.Line(result.VersionID))
		}
		if deploy {
			rollout.Ref = result.VersionID
			result.Rollout, err = r.rollOut(name, rollout)
			if err != nil {
				err = fmt.Errorf("rolled back to version %d, but: %w", result.VersionNumber, err)
			}
		}
		return cmp.Or(err, show(r.out, r.json, result, func(io.Writer, rolledBack) {}))
	})
}

package main

import (
	"cmp"
	"errors"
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
		Long:    "Make an earlier version current, by default the previous one. With --deploy the machines follow,\nand the default is the last other version whose rollout completed.",
		Example: "  rookery rollback shop/web\n  rookery rollback shop/web@3 --deploy --wait",
		Args:    cobra.ExactArgs(1),
	}
	cmd.Flags().StringVar(&opts.Expect, "expect", "", expectHelp)
	cmd.Flags().BoolVar(&deploy, "deploy", false, "also roll the version out")
	rollout.register(cmd.Flags())

	return remoteCommand(cmd, func(r *remote, args []string) error {
		name, ref, err := parseVersion(args[0])
		if err == nil && !deploy && (rollout.wait || rollout.Machines != nil || rollout.Canary != nil || rollout.options().Pace != client.Pace{}) {
			err = usage("--wait, --machines and the other flags of a rollout need --deploy")
		}
		if err == nil && deploy && ref == "" {
			ref, err = r.lastGoodVersion(name)
		}
		if err == nil {
			opts.To = ref
			opts.SkipAutoDeploy = deploy
			opts.Expect, err = r.expected(name, opts.Expect)
		}
		if err == nil && deploy {
			// A rollout that cannot start must not leave the pointer moved.
			trial := rollout.options()
			trial.Ref = ref
			trial.DryRun = true
			_, err = r.client.Deploy(r.ctx, name, trial)
		}
		if err != nil {
			return err
		}

		var result rolledBack
		result.Pointer, err = r.client.Rollback(r.ctx, name, opts)
		if refusal, ok := errors.AsType[*client.Error](err); ok && deploy && refusal.Code == "rollback_no_op" {
			return fmt.Errorf("%w; rookery deploy brings it to the machines", err)
		}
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

// lastGoodVersion returns the ref that rollback --deploy goes to by default.
func (r *remote) lastGoodVersion(name client.RoostName) (string, error) {
	roost, err := r.client.Roost(r.ctx, name)
	if err != nil {
		return "", err
	}
	rollouts, err := collect(r.client.Rollouts(r.ctx, name), 0)
	var good client.Rollout
	previousFailed := false
	for _, rollout := range rollouts {
		if rollout.ID != roost.CurrentVersionID && rollout.CompletedAt.After(good.CompletedAt) {
			good = rollout
		}
		previousFailed = previousFailed || rollout.ID == roost.PreviousVersionID && rollout.Stage == client.StageAborted
	}
	if err == nil && good.ID == "" && previousFailed {
		err = fmt.Errorf("%w: the previous version's rollout was aborted, and no other has completed; name one as %s/%s@REF", client.ErrConflict, name.Site, name.ID)
	}
	return cmp.Or(good.ID, "previous"), err
}

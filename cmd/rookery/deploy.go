package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
)

const followInterval = 300 * time.Millisecond

type rolloutFlags struct {
	client.DeployOptions
	wait bool
}

func (f *rolloutFlags) register(flags *pflag.FlagSet) {
	flags.StringSliceVar(&f.Machines, "machines", nil, "machines to roll out to (default: the roost's targets)")
	flags.BoolVar(&f.wait, "wait", false, "follow the rollout to its end, and fail if it aborts")
}

func deployCommand() *cobra.Command {
	var f rolloutFlags
	var at string
	cmd := &cobra.Command{
		Use:   "deploy SITE/ROOST[@REF]",
		Short: "Roll a version out to machines",
		Long:  "Roll a version out, by default the current one: to a canary first, and if that succeeds, to the rest.",
		Example: `  rookery deploy shop/web --machines web1,web2,web3 --wait
  rookery deploy shop/web@7 --at 2027-01-31T03:00:00+01:00`,
		Args: cobra.ExactArgs(1),
	}
	f.register(cmd.Flags())
	cmd.Flags().StringVar(&at, "at", "", "start at this time (RFC 3339)")
	cmd.Flags().BoolVar(&f.DryRun, "dry-run", false, "only show the plan")

	return remoteCommand(cmd, func(r *remote, args []string) error {
		name, ref, err := parseVersion(args[0])
		if err != nil {
			return err
		}
		f.Ref = ref
		if at != "" {
			f.At, err = time.Parse(time.RFC3339, at)
			if err != nil {
				return usage("--at must be a time with its zone, such as 2027-01-31T03:00:00+01:00")
			}
		}
		rollout, err := r.rollOut(name, f)
		if rollout == nil {
			return err
		}
		return cmp.Or(err, show(r.out, r.json, rollout, func(io.Writer, *client.Rollout) {}))
	})
}

// rollOut tells its story as it goes, unless JSON is wanted. It returns the
// rollout as last seen, also with an error.
func (r *remote) rollOut(name client.RoostName, f rolloutFlags) (*client.Rollout, error) {
	story := r.out
	if r.json {
		story = io.Discard
	}
	rollout, err := r.client.Deploy(r.ctx, name, f.DeployOptions)
	if err != nil {
		return nil, err
	}
	printPlan(story, rollout, f.DryRun)
	if !f.wait || f.DryRun {
		return &rollout, nil
	}

	told := map[string]client.Status{}
	for {
		// The rollout goes on without this process, so an outage only delays the news.
		switch now, err := r.client.Rollout(r.ctx, name, rollout.ID); {
		case errors.Is(err, client.ErrUnavailable):
			fmt.Fprintln(os.Stderr, "still waiting:", terminal.Line(err.Error()))
		case err != nil:
			return &rollout, err
		default:
			rollout = now
			printNews(story, rollout, told)
		}
		switch rollout.Stage {
		case client.StageComplete:
			fmt.Fprintln(story, "The rollout is complete.")
			return &rollout, nil
		case client.StageAborted:
			return &rollout, errors.New("the rollout was aborted: " + rollout.AbortReason)
		}
		time.Sleep(followInterval)
	}
}

func printPlan(out io.Writer, r client.Rollout, dryRun bool) {
	state := "has started"
	switch {
	case r.Stage == client.StageScheduled && !dryRun:
		state = "is scheduled for " + r.ScheduledAt.Format(time.RFC3339)
	case r.AlreadyRunning:
		state = "is running already"
	case dryRun:
		state = "would go to"
	}
	fmt.Fprintf(out, "The rollout of version %d (%s) %s:\n", r.VersionNumber, shortID(r.ID), state)
	fmt.Fprintf(out, "  canary: %s\n  fleet:  %s\n", terminal.Line(strings.Join(r.Canary, " ")), terminal.Line(cmp.Or(strings.Join(r.Fleet, " "), "none")))
}

func printNews(out io.Writer, r client.Rollout, told map[string]client.Status) {
	for _, m := range slices.Concat(r.CanaryStatus, r.FleetStatus) {
		if final := m.Status == client.StatusSucceeded || m.Status == client.StatusFailed; final && told[m.MachineID] != m.Status {
			told[m.MachineID] = m.Status
			fmt.Fprintf(out, "%s %s\n%s", terminal.Line(m.MachineID), terminal.Line(string(m.Status)), terminal.Block(m.Error))
		}
	}
}

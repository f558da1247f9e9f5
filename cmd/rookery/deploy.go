package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
)

const (
	followInterval = 300 * time.Millisecond
	// After quietTime without news, --wait says what the rollout waits for.
	quietTime = 2 * time.Second
)

type rolloutFlags struct {
	client.DeployOptions
	soak time.Duration
	wait bool
}

func (f *rolloutFlags) register(flags *pflag.FlagSet) {
	flags.StringSliceVar(&f.Machines, "machines", nil, "machines to roll out to (default: the roost's targets)")
	flags.StringSliceVar(&f.Canary, "canary", nil, "machines that go first (default: the first tenth)")
	flags.IntVar(&f.BatchSize, "batch-size", 0, "machines of the fleet that begin at a time (default: all)")
	flags.DurationVar(&f.soak, "soak", 0, "pause after the canary, and between batches")
	flags.BoolVar(&f.ManualPromotion, "manual", false, "hold the fleet back until rookery rollout promote")
	flags.BoolVar(&f.wait, "wait", false, "follow the rollout to its end, and fail if it aborts")
}

func (f *rolloutFlags) options() client.DeployOptions {
	opts := f.DeployOptions
	opts.SoakSeconds = int64(math.Ceil(f.soak.Seconds()))
	return opts
}

// areMetBy reports whether a rollout that was under way already does what was asked.
func (f *rolloutFlags) areMetBy(r client.Rollout) bool {
	same := func(asked, got []string) bool {
		return asked == nil || slices.Equal(slices.Compact(slices.Sorted(slices.Values(asked))), slices.Sorted(slices.Values(got)))
	}
	pace := f.options().Pace
	isOnTime := r.Stage != client.StageScheduled && time.Until(f.At) <= time.Minute || r.ScheduledAt.Equal(f.At.Truncate(time.Millisecond))
	return isOnTime && same(f.Machines, slices.Concat(r.Canary, r.Fleet)) && same(f.Canary, r.Canary) && (pace == client.Pace{} || pace == r.Pace)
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
	rollout, err := r.client.Deploy(r.ctx, name, f.options())
	if err != nil {
		return nil, err
	}
	printPlan(story, rollout, f.DryRun)
	if rollout.AlreadyRunning && !f.areMetBy(rollout) && !f.DryRun {
		return &rollout, fmt.Errorf("%w: nothing was changed, as this version has another rollout under way; end it with rookery rollout abort", client.ErrConflict)
	}
	if !f.wait || f.DryRun {
		return &rollout, nil
	}
	return r.followRollout(story, name, rollout)
}

func (r *remote) followRollout(story io.Writer, name client.RoostName, rollout client.Rollout) (*client.Rollout, error) {
	told := map[string]client.Status{}
	var awaited string
	var tellAt time.Time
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
			fmt.Fprintln(story, "The rollout is complete.", tally(rollout))
			return &rollout, nil
		case client.StageAborted:
			return &rollout, errors.New("the rollout was aborted: " + rollout.AbortReason + ". " + tally(rollout))
		}
		if now := waitingFor(rollout); now != awaited {
			awaited = now
			tellAt = time.Now().Add(quietTime)
		} else if time.Now().After(tellAt) {
			fmt.Fprintln(story, awaited)
			tellAt = time.Now().Add(time.Minute)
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

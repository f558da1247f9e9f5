package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
)

// mostNamed is how many machines a line names.
const mostNamed = 10

type rolloutChange func(*client.Client, context.Context, client.RoostName, string) (client.Rollout, error)

func rolloutCommand() *cobra.Command {
	return group("rollout", "Watch and steer a roost's rollout",
		rolloutSubcommand("status", "Show how far a rollout has got, and what it waits for", nil),
		rolloutSubcommand("abort", "Stop a rollout; machines that have taken the version keep it", (*client.Client).AbortRollout),
		rolloutSubcommand("promote", "Start the next machines of a rollout that is soaking or held back", (*client.Client).PromoteRollout),
	)
}

func rolloutSubcommand(verb, short string, change rolloutChange) *cobra.Command {
	return remoteCommand(&cobra.Command{
		Use:     verb + " SITE/ROOST[@REF]",
		Short:   short,
		Example: "  rookery rollout " + verb + " shop/web",
		Args:    cobra.ExactArgs(1),
	}, func(r *remote, args []string) error {
		name, ref, err := parseVersion(args[0])
		if err != nil {
			return err
		}
		rollout, err := r.findRollout(name, ref)
		switch {
		case err != nil:
			return err
		case rollout.ID == "" && change == nil:
			return fmt.Errorf("%s has no rollout", args[0])
		case rollout.ID == "" || change != nil && isOver(rollout):
			return fmt.Errorf("%w: %s has no rollout under way", client.ErrConflict, args[0])
		case change != nil:
			if _, err := change(r.client, r.ctx, name, rollout.ID); err != nil {
				return err
			}
		}
		rollout, err = r.client.Rollout(r.ctx, name, rollout.ID)
		if err != nil {
			return err
		}
		return show(r.out, r.json, rollout, printRollout)
	})
}

func isOver(r client.Rollout) bool {
	return r.Stage == client.StageComplete || r.Stage == client.StageAborted
}

// findRollout returns that of a version, or else the one that is running, scheduled or latest.
func (r *remote) findRollout(name client.RoostName, ref string) (client.Rollout, error) {
	rollouts, err := collect(r.client.Rollouts(r.ctx, name), 0)
	if err == nil && ref != "" {
		var version client.Version
		version, err = r.client.Version(r.ctx, name, ref)
		rollouts = slices.DeleteFunc(rollouts, func(each client.Rollout) bool { return each.ID != version.ID })
	}
	if err != nil || len(rollouts) == 0 {
		return client.Rollout{}, err
	}
	for _, stage := range []client.Stage{client.StageCanary, client.StageFleet, client.StageScheduled} {
		if i := slices.IndexFunc(rollouts, func(each client.Rollout) bool { return each.Stage == stage }); i >= 0 {
			return rollouts[i], nil
		}
	}
	return rollouts[0], nil
}

func printRollout(out io.Writer, r client.Rollout) {
	fmt.Fprintf(out, "The rollout of version %d (%s) is at the stage %s.\n", r.VersionNumber, shortID(r.ID), terminal.Line(string(r.Stage)))
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "MACHINE\tWAVE\tSTATUS\tERROR")
	for i, m := range slices.Concat(r.CanaryStatus, r.FleetStatus) {
		wave := client.StageFleet
		if i < len(r.CanaryStatus) {
			wave = client.StageCanary
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", terminal.Line(m.MachineID), wave, terminal.Line(string(m.Status)), terminal.Line(m.Error))
	}
	table.Flush()
	if r.Stage == client.StageAborted {
		fmt.Fprintln(out, "Reason:", terminal.Line(r.AbortReason))
	} else if !isOver(r) {
		fmt.Fprintln(out, waitingFor(r))
	}
	fmt.Fprintln(out, tally(r))
}

func waitingFor(r client.Rollout) string {
	switch {
	case r.Stage == client.StageScheduled:
		return "Waiting until " + r.ScheduledAt.Format(time.RFC3339) + "."
	case r.WaitingFor == "soak":
		return "Soaking until " + r.SoakUntil.Format(time.RFC3339) + "; rookery rollout promote ends that."
	case r.WaitingFor != "":
		return "Waiting for rookery rollout promote."
	}
	ids := slices.Clone(r.Awaited)
	if len(ids) > mostNamed {
		ids = append(ids[:mostNamed], fmt.Sprint("and ", len(ids)-mostNamed, " more"))
	}
	return fmt.Sprintf("Waiting for the %s until %s: %s", terminal.Line(string(r.Stage)), r.DeadlineAt.Format(time.RFC3339), terminal.Line(strings.Join(ids, " ")))
}

func tally(r client.Rollout) string {
	counts := map[client.Status]int{}
	for _, m := range slices.Concat(r.CanaryStatus, r.FleetStatus) {
		counts[m.Status]++
	}
	return fmt.Sprintf("Of %s, %d succeeded and %d failed.", count(r.CanaryCount+r.FleetCount, "machine"), counts[client.StatusSucceeded], counts[client.StatusFailed])
}

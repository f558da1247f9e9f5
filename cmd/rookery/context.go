package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/input"
	"github.com/rookery-store/rookery/internal/terminal"
)

func contextCommand() *cobra.Command {
	return group("context", "Work with LLM contexts",
		contextCreateCommand(), contextAppendCommand(), contextTailCommand(), contextWindowCommand(), contextCompactCommand(), contextDeleteCommand())
}

func contextCreateCommand() *cobra.Command {
	var cfg client.ContextConfig
	var metadata string
	cmd := &cobra.Command{
		Use: "create ID", Short: "Create a context, or replace its configuration", Args: cobra.ExactArgs(1),
		Example: `  rookery context create support-42 --budget 8000
  rookery context create support-42 --strategy last_n --limit 50 --metadata '{"customer":"acme"}'`,
	}
	flags := cmd.Flags()
	flags.Int64Var(&cfg.TokenBudget, "budget", 128_000, "tokens that a read of the window may return")
	flags.Float64Var(&cfg.TriggerRatio, "trigger-ratio", 0.7, "share of the budget above which the policy runs")
	flags.StringVar(&cfg.Policy.Strategy, "strategy", "manual", "manual, last_n or skip_parts")
	flags.Int64Var(&cfg.Policy.Config.Limit, "limit", 0, "messages that last_n and skip_parts keep (default 200)")
	flags.StringSliceVar(&cfg.Policy.Config.SkipKinds, "skip-kinds", nil, "part types that skip_parts drops (default tool,reasoning)")
	flags.StringVar(&cfg.Policy.Config.Apply, "apply", "", "always, to run the policy after every append")
	flags.StringVar(&metadata, "metadata", "", "a JSON object")

	return remoteCommand(cmd, func(r *remote, args []string) error {
		if cfg.TriggerRatio == 0 {
			return usage("--trigger-ratio must be above 0")
		}
		if metadata != "" {
			doc, err := input.Parse([]byte(metadata), "")
			if err != nil {
				return usage("--metadata: " + err.Error())
			}
			cfg.Metadata = []byte(doc.Raw)
		}
		created, err := r.client.PutContext(r.ctx, args[0], cfg)
		if err != nil {
			return err
		}
		return show(r.out, r.json, created, func(out io.Writer, c client.Context) {
			fmt.Fprintln(out, terminal.Line(fmt.Sprintf("%s is at version %d, with a budget of %d tokens and the strategy %s.", c.ID, c.Version, c.TokenBudget, c.Policy.Strategy)))
		})
	})
}

type deleted struct {
	ID     string `json:"id"`
	Status string `json:"status"`
}

func contextDeleteCommand() *cobra.Command {
	return remoteCommand(&cobra.Command{
		Use: "delete ID", Short: "Tombstone a context: it can be read, but not written", Args: cobra.ExactArgs(1),
		Example: "  rookery context delete support-42",
	}, func(r *remote, args []string) error {
		if err := r.client.DeleteContext(r.ctx, args[0]); err != nil {
			return err
		}
		return show(r.out, r.json, deleted{args[0], "tombstoned"}, func(out io.Writer, d deleted) {
			fmt.Fprintf(out, "%s is tombstoned. Its messages can still be read.\n", terminal.Line(d.ID))
		})
	})
}

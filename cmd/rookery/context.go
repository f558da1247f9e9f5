package main

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/internal/request/input"
)

func contextCommand() *cobra.Command {
	return group("context", "Work with LLM contexts",
		contextCreateCommand(), contextListCommand(), contextAppendCommand(), contextTailCommand(), contextWindowCommand(), contextCompactCommand(),
		contextForkCommand(), contextExportCommand(), contextImportCommand(), contextDeleteCommand())
}

func contextCreateCommand() *cobra.Command {
	var cfg client.ContextConfig
	var metadata string
	var ttl time.Duration
	cmd := &cobra.Command{
		Use: "create ID", Short: "Create a context, or replace its configuration", Args: cobra.ExactArgs(1),
		Example: `  rookery context create support-42 --budget 8000
  rookery context create support-42 --strategy last_n --limit 50 --metadata '{"customer":"acme"}'
  rookery context create guest-7 --ttl 24h`,
	}
	flags := cmd.Flags()
	flags.Int64Var(&cfg.TokenBudget, "budget", 128_000, "tokens that a read of the window may return")
	flags.Float64Var(&cfg.TriggerRatio, "trigger-ratio", 0.7, "share of the budget above which the policy runs")
	flags.StringVar(&cfg.Policy.Strategy, "strategy", "manual", "manual, last_n or skip_parts")
	flags.Int64Var(&cfg.Policy.Config.Limit, "limit", 0, "messages that last_n and skip_parts keep (default 200)")
	flags.StringSliceVar(&cfg.Policy.Config.SkipKinds, "skip-kinds", nil, "part types that skip_parts drops (default tool,reasoning)")
	flags.StringVar(&cfg.Policy.Config.Apply, "apply", "", "always, to run the policy after every append")
	flags.StringVar(&metadata, "metadata", "", "a JSON object")
	flags.DurationVar(&ttl, "ttl", 0, "purge the context this long after its last write (default: never)")

	return remoteCommand(cmd, func(r *remote, args []string) error {
		if cfg.TriggerRatio == 0 {
			return usage("--trigger-ratio must be above 0")
		}
		if cfg.Policy.Strategy == "manual" && (cmd.Flags().Changed("limit") || cmd.Flags().Changed("skip-kinds")) {
			return usage("--limit and --skip-kinds do nothing under the strategy manual; pass --strategy")
		}
		if ttl < 0 || ttl%time.Second != 0 {
			return usage("--ttl must be a whole number of seconds, such as 90s or 720h")
		}
		cfg.TTLSeconds = int64(ttl / time.Second)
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
			if ttl > 0 {
				fmt.Fprintf(out, "It will be purged %s after its last write.\n", ttl)
			}
		})
	})
}

type deleted struct {
	ID     string `json:"id"`
	Status string `json:"status"`
}

func contextDeleteCommand() *cobra.Command {
	var purge bool
	cmd := &cobra.Command{
		Use: "delete ID", Short: "Tombstone a context, so that it can only be read, or purge it", Args: cobra.ExactArgs(1),
		Example: "  rookery context delete support-42\n  rookery context delete support-42 --purge",
	}
	cmd.Flags().BoolVar(&purge, "purge", false, "erase the context and its messages for good, and free its id")
	return remoteCommand(cmd, func(r *remote, args []string) error {
		remove := r.client.DeleteContext
		status := "tombstoned"
		effect := "Its messages can still be read."
		if purge {
			remove = r.client.PurgeContext
			status = "purged"
			effect = "Its messages are gone, and its id is free."
		}
		if err := remove(r.ctx, args[0]); err != nil {
			return err
		}
		return show(r.out, r.json, deleted{args[0], status}, func(out io.Writer, d deleted) {
			fmt.Fprintf(out, "%s is %s. %s\n", terminal.Line(d.ID), d.Status, effect)
		})
	})
}

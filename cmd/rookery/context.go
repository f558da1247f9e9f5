package main

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/request/input"
)

func contextCommand() *cobra.Command {
	return group("context", "Work with LLM contexts",
		contextCreateCommand(), contextListCommand(), contextSearchCommand(), contextAppendCommand(), contextTailCommand(), contextWindowCommand(),
		contextCompactCommand(), contextRewindCommand(), contextEditCommand(), contextRemoveCommand(),
		contextForkCommand(), contextExportCommand(), contextImportCommand(), contextDeleteCommand())
}

func contextCreateCommand() *cobra.Command {
	var cfg client.ContextConfig
	var metadata string
	var ttl time.Duration
	var keepResults int64
	cmd := &cobra.Command{
		Use: "create ID", Short: "Create a context, or replace its configuration", Args: cobra.ExactArgs(1),
		Example: `  rookery context create support-42 --budget 8000
  rookery context create support-42 --strategy last_n --limit 50 --metadata '{"customer":"acme"}'
  rookery context create agent-3 --message-format anthropic --budget 150000
  rookery context create guest-7 --ttl 24h`,
	}
	flags := cmd.Flags()
	flags.StringVar(&cfg.MessageFormat, "message-format", "", message.Names()+" (default: as it is, or parts)")
	flags.Int64Var(&cfg.TokenBudget, "budget", 128_000, "tokens that a read of the window may return")
	flags.Float64Var(&cfg.TriggerRatio, "trigger-ratio", 0.7, "share of the budget above which the policy runs")
	flags.StringVar(&cfg.Policy.Strategy, "strategy", "", "trim, summarize, last_n, skip_parts or manual (default: manual in the format parts, else trim)")
	flags.Float64Var(&cfg.Policy.Config.TargetRatio, "target-ratio", 0, "share of the budget that trim cuts down to (default 0.4)")
	flags.Int64Var(&keepResults, "keep-tool-results", 3, "newest tool results that trim leaves whole")
	flags.StringVar(&cfg.Policy.Config.Prompt, "prompt", "", "instructions for the model of the strategy summarize")
	flags.BoolVar(&cfg.Policy.Config.KeepText, "keep-text", false, "have skip_parts remove only the matching parts of a message")
	flags.Int64Var(&cfg.Policy.Config.Limit, "limit", 0, "messages that last_n and skip_parts keep (default 200)")
	flags.StringSliceVar(&cfg.Policy.Config.SkipKinds, "skip-kinds", nil, "part types that skip_parts drops (default tool,reasoning)")
	flags.StringVar(&cfg.Policy.Config.Apply, "apply", "", "always, to run the policy after every append")
	flags.StringVar(&metadata, "metadata", "", "a JSON object")
	flags.DurationVar(&ttl, "ttl", 0, "purge the context this long after its last write (default: never)")

	return remoteCommand(cmd, func(r *remote, args []string) error {
		if cfg.TriggerRatio == 0 {
			return usage("--trigger-ratio must be above 0")
		}
		if cfg.TokenBudget == 0 {
			return usage("--budget must be at least 1")
		}
		if flags.Changed("keep-tool-results") {
			cfg.Policy.Config.KeepToolResults = &keepResults
		}
		if err := settleStrategy(flags, &cfg); err != nil {
			return err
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

// settleStrategy refuses flags that the strategy would ignore. A config needs a strategy beside it.
func settleStrategy(flags *pflag.FlagSet, cfg *client.ContextConfig) error {
	strategy := &cfg.Policy.Strategy
	tunesTrim := flags.Changed("target-ratio") || flags.Changed("keep-tool-results")
	switch {
	case *strategy != "":
	case tunesTrim, message.Lookup(cfg.MessageFormat) != message.Parts:
		*strategy = "trim"
	case flags.Changed("limit"), flags.Changed("skip-kinds"), flags.Changed("apply"):
		*strategy = "manual"
	}
	switch byCount := *strategy == "last_n" || *strategy == "skip_parts"; {
	case !byCount && (flags.Changed("limit") || flags.Changed("skip-kinds")):
		return usage("--limit and --skip-kinds do nothing under the strategy " + *strategy + "; pass --strategy")
	case *strategy != "trim" && *strategy != "summarize" && tunesTrim:
		return usage("--target-ratio and --keep-tool-results go with the strategies trim and summarize")
	case *strategy != "summarize" && flags.Changed("prompt"):
		return usage("--prompt goes with the strategy summarize")
	case *strategy != "skip_parts" && flags.Changed("keep-text"):
		return usage("--keep-text goes with the strategy skip_parts")
	}
	return nil
}

type deleted struct {
	ID     string `json:"id"`
	Status string `json:"status"`
}

func contextDeleteCommand() *cobra.Command {
	var purge bool
	var version int64
	cmd := &cobra.Command{
		Use: "delete ID", Short: "Tombstone a context, so that it can only be read, or purge it", Args: cobra.ExactArgs(1),
		Example: "  rookery context delete support-42\n  rookery context delete support-42 --purge",
	}
	cmd.Flags().BoolVar(&purge, "purge", false, "erase the context and its messages for good, and free its id")
	cmd.Flags().Int64Var(&version, "if-version", 0, "with --purge, fail unless the context is at this version")
	return remoteCommand(cmd, func(r *remote, args []string) error {
		remove := r.client.DeleteContext
		status := "tombstoned"
		effect := "Its messages can still be read."
		if purge {
			remove = r.client.PurgeContext
			status = "purged"
			effect = "Its messages are gone, and its id is free."
		}
		if cmd.Flags().Changed("if-version") {
			if !purge {
				return usage("--if-version goes with --purge")
			}
			remove = func(ctx context.Context, id string) error { return r.client.PurgeContextAt(ctx, id, version) }
		}
		if err := remove(r.ctx, args[0]); err != nil {
			return err
		}
		return show(r.out, r.json, deleted{args[0], status}, func(out io.Writer, d deleted) {
			fmt.Fprintf(out, "%s is %s. %s\n", terminal.Line(d.ID), d.Status, effect)
		})
	})
}

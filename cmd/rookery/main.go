// Command rookery runs and operates a Rookery cluster.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	_ "golang.org/x/crypto/x509roots/fallback" // the container image has no CA certificates of its own

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/base/version"
	"github.com/rookery-store/rookery/internal/cli/terminal"
)

// Exit codes.
const (
	exitFailure     = 1
	exitUsage       = 2
	exitConflict    = 3
	exitUnavailable = 4
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err := run(ctx, os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "rookery:", terminal.Line(strings.ReplaceAll(err.Error(), "\n", "; ")))
		os.Exit(exitCode(err))
	}
}

func run(ctx context.Context, args []string) error {
	started := false
	root := &cobra.Command{
		Use:   "rookery",
		Short: "A Raft-replicated store for LLM contexts and versioned file sets",
		Long: `Rookery is a Raft-replicated store for LLM contexts and versioned file sets.

Every flag is also an environment variable: --data-dir is ROOKERY_DATA_DIR.
Exit codes: 1 failure, 2 bad usage, 3 conflict, 4 cluster unavailable.`,
		Example:            "  rookery dev\n  rookery push ./dist shop/web",
		Version:            describeBuild(version.Get()),
		SilenceErrors:      true,
		SilenceUsage:       true,
		DisableSuggestions: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			err := errors.Join(readEnvironment(cmd.Flags()), cmd.ValidateRequiredFlags())
			started = err == nil
			return err
		},
	}
	root.SetVersionTemplate("{{.Version}}\n")
	cobra.EnableCommandSorting = false
	root.AddCommand(
		serveCommand(), devCommand(),
		pushCommand(), pullCommand(), roostsCommand(), versionsCommand(), filesCommand(), diffCommand(), rollbackCommand(), pruneCommand(),
		deployCommand(), rolloutCommand(), machinesCommand(), agentCommand(),
		contextCommand(),
		keysCommand(), quotaCommand(), gcCommand(), clusterCommand(), backupCommand(), restoreCommand(), recoverCommand(),
		healthCommand(), secretCommand(), versionCommand(),
	)
	root.SetArgs(args)
	err := root.ExecuteContext(ctx)
	if err != nil && !started {
		return usageError{err}
	}
	return err
}

// group returns a command that only holds others.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use:   name,
		Short: short,
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(commands...)
	for _, sub := range commands {
		example, _, _ := strings.Cut(sub.Example, "\n")
		cmd.Example += example + "\n"
	}
	cmd.Example = strings.TrimSuffix(cmd.Example, "\n")
	return cmd
}

// usageError is a mistake on the command line.
type usageError struct{ error }

func usage(message string) error { return usageError{errors.New(message)} }

func exitCode(err error) int {
	switch {
	case errors.As(err, &usageError{}):
		return exitUsage
	case errors.Is(err, client.ErrUnavailable):
		return exitUnavailable
	case errors.Is(err, client.ErrConflict):
		return exitConflict
	}
	return exitFailure
}

package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/cli/admin"
)

func healthCommand() *cobra.Command {
	return remoteCommand(&cobra.Command{
		Use: "health", Short: "Exit with 0 if a node is ready, and with 1 if not", Args: cobra.NoArgs,
		Example: "  rookery health --url http://db1:4000",
	}, func(r *remote, _ []string) error {
		health, err := r.admin.Ready(r.ctx)
		if err != nil {
			return errors.New(err.Error()) // Docker knows only the exit codes 0 and 1
		}
		return show(r.out, r.json, health, func(out io.Writer, _ admin.Health) { fmt.Fprintln(out, "ready") })
	})
}

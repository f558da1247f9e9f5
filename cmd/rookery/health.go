package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/request/adminapi"
)

func healthCommand() *cobra.Command {
	cmd := remoteCommand(&cobra.Command{
		Use: "health", Short: "Exit with 0 if a node is ready, and with 1 if not", Args: cobra.NoArgs,
		Example: "  rookery health --url http://db1:4000",
	}, func(r *remote, _ []string) error {
		health, err := r.admin.Ready(r.ctx)
		if err != nil {
			return errors.New(err.Error()) // Docker knows only the exit codes 0 and 1
		}
		return show(r.out, r.json, health, func(out io.Writer, _ adminapi.Health) { fmt.Fprintln(out, "ready") })
	})
	// A probe wants the state as it is now, so this command retries only if asked to.
	retryFor := cmd.Flags().Lookup("retry-for")
	retryFor.DefValue = "0s"
	_ = retryFor.Value.Set(retryFor.DefValue) // it is a valid duration
	// So the image's health check works on a node with TLS.
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		host, port, err := net.SplitHostPort(os.Getenv("ROOKERY_METRICS_ADDR"))
		if err == nil && !cmd.Flags().Changed("url") {
			return cmd.Flags().Set("url", "http://"+net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port))
		}
		return nil
	}
	return cmd
}

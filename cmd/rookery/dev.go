package main

import (
	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/cli/devcluster"
)

func devCommand() *cobra.Command {
	var cfg devcluster.Config
	cmd := &cobra.Command{
		Use:   "dev",
		Short: "Run three nodes on this machine",
		Long: `Run three nodes on this machine, each a process of its own. Ctrl-C stops them all.

They serve on --port and the next two. The node-to-node ports are 100 higher, and
the gossip ports 200. Flags after -- go to every node.`,
		Example: `  rookery dev
  rookery dev --data-dir ./rookery-data --port 5000 -- --stale-status 412`,
		Args: func(cmd *cobra.Command, args []string) error {
			if cmd.ArgsLenAtDash() == 0 {
				return nil
			}
			return cobra.NoArgs(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if cfg.Port < 1 || cfg.Port > devcluster.MaxPort {
				return usage("--port must leave room for the 202 ports above it")
			}
			cfg.ServeArgs, cfg.Out = args, cmd.OutOrStdout()
			return devcluster.Run(cmd.Context(), cfg)
		},
	}
	cmd.Flags().IntVar(&cfg.Port, "port", 4000, "HTTP port of the first node")
	cmd.Flags().StringVar(&cfg.DataDir, "data-dir", "", "keep the data here (default: a temporary directory, removed at the end)")
	return cmd
}

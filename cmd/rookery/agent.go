package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/cli/agent"
)

func agentCommand() *cobra.Command {
	var cfg agent.Config
	var log logFlags
	cmd := &cobra.Command{
		Use:   "agent",
		Short: "Keep this machine on the versions that rollouts assign to it",
		Long: `Keep this machine on the versions that rollouts assign to it.

Each roost's live version is at ROOT/ROOST/current, a link that switches atomically.
--check then runs in that directory; if it fails, the link switches back and the rollout
is told. The agent writes only under --root.`,
		Example: `  rookery agent --site shop --machine web1 --root /srv/rookery
  rookery agent --site shop --machine web1 --root /srv/rookery --check './bin/selftest'`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.StringVar(&cfg.Site, "site", "", "site whose rollouts to follow")
	flags.StringVar(&cfg.Machine, "machine", "", "this machine's id in rollouts")
	flags.StringVar(&cfg.Root, "root", "", "directory to keep the versions in")
	flags.StringVar(&cfg.Check, "check", "", "shell command that must succeed for a new version to stay")
	flags.DurationVar(&cfg.CheckTimeout, "check-timeout", 5*time.Minute, "time after which the check has failed")
	log.register(flags)

	return remoteCommand(cmd, func(r *remote, _ []string) (err error) {
		if cfg.Site == "" || cfg.Machine == "" || cfg.Root == "" {
			return usage("--site, --machine and --root are required")
		}
		if cfg.CheckTimeout <= 0 {
			return usage("--check-timeout must be above 0")
		}
		if r.json {
			log.format = "json"
		}
		cfg.Log, err = log.logger()
		if err != nil {
			return err
		}
		cfg.Client = r.client
		return agent.Run(r.ctx, cfg)
	})
}

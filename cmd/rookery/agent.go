package main

import (
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/cli/agent"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

func agentCommand() *cobra.Command {
	var cfg agent.Config
	var log logFlags
	cmd := &cobra.Command{
		Use:   "agent",
		Short: "Keep this machine on the versions that rollouts assign to it",
		Long: `Keep this machine on the versions that rollouts assign to it.

Each roost's live version is at ROOT/ROOST/current, a link that switches atomically.
--activate and --check then run in that directory. If either fails, the link switches back,
--activate runs again, and the rollout is told. The agent writes only under --root.`,
		Example: `  rookery agent --site shop --machine web1 --root /srv/rookery
  rookery agent --site shop --root /srv/rookery --shared uploads/ --activate 'systemctl restart web' --check './bin/selftest'`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.StringVar(&cfg.Site, "site", "", "site whose rollouts to follow")
	flags.StringVar(&cfg.Machine, "machine", "", "this machine's id in rollouts (default: its host name)")
	flags.StringVar(&cfg.Root, "root", "", "directory to keep the versions in")
	flags.StringSliceVar(&cfg.Shared, "shared", nil, "paths that all versions share, under ROOT/ROOST/shared; end a directory with a slash")
	flags.StringVar(&cfg.Activate, "activate", "", "shell command to run after every switch, also the one back")
	flags.StringVar(&cfg.Check, "check", "", "shell command that must succeed for a new version to stay")
	flags.DurationVar(&cfg.CheckTimeout, "check-timeout", 5*time.Minute, "time after which the activation or the check has failed")
	log.register(flags)

	return remoteCommand(cmd, func(r *remote, _ []string) (err error) {
		if cfg.Site == "" || cfg.Root == "" {
			return usage("--site and --root are required")
		}
		if cfg.Machine == "" {
			cfg.Machine, err = os.Hostname()
		}
		if err != nil {
			return usage("the host has no name; give --machine")
		}
		for _, shared := range cfg.Shared {
			if fault := manifest.PathFault(strings.TrimSuffix(shared, "/")); fault != "" {
				return usage(fmt.Sprintf("--shared: the path %q %s", shared, fault))
			}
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

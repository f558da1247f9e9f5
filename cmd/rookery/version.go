package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/base/version"
)

func versionCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use: "version", Short: "Say which build this is", Args: cobra.NoArgs, Example: "  rookery version --json",
		RunE: func(cmd *cobra.Command, _ []string) error {
			return show(cmd.OutOrStdout(), asJSON, version.Get(), func(out io.Writer, v version.Info) {
				fmt.Fprintln(out, describeBuild(v))
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func describeBuild(v version.Info) string {
	return fmt.Sprintf("rookery %s (data format %d, %s, %s)", v.Version, v.Format, v.Go, v.Platform)
}

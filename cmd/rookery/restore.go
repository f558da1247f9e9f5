package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/roosts/bucket"
	"github.com/rookery-store/rookery/internal/server"
	"github.com/rookery-store/rookery/snapshot"
)

func restoreCommand() *cobra.Command {
	var dataDir string
	var asJSON bool
	var store bucketFlags
	cmd := &cobra.Command{
		Use:   "restore FILE|-|s3://BUCKET/PREFIX",
		Short: "Seed a new cluster from a backup",
		Long: `Seed a new cluster from a backup. Restore on one node only, and start it with
rookery serve; the other nodes join it with empty data directories. A damaged
file or a directory that is not empty is refused before anything is changed.
With --chunk-store, the chunks go straight to that bucket.

- reads standard input. s3:// reads the newest backup that --backup-to has put there,
or the one named as "rookery backup inspect" lists it. These two are checked as they
arrive, and a failure leaves the directory empty.`,
		Example: "  rookery restore rookery.backup --data-dir /var/lib/rookery",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			into, err := store.openChunks(isBucket(args[0]))
			if err != nil {
				return err
			}
			source, err := store.openBackup(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			defer source.Close()
			restored, err := restore(cmd.Context(), source, dataDir, into)
			if err != nil {
				return err
			}
			return show(cmd.OutOrStdout(), asJSON, restored, func(out io.Writer, r server.Restored) {
				if into == nil {
					fmt.Fprintf(out, "Restored the state at index %d and %s to %s.\n", r.Index, count(r.Chunks, "chunk"), dataDir)
				} else {
					fmt.Fprintf(out, "Restored the state at index %d to %s, and %s to %s.\n", r.Index, dataDir, count(r.Chunks, "chunk"), into)
				}
				fmt.Fprintln(out, "Start this node with rookery serve, then the others with empty data directories.")
			})
		},
	}
	offlineFlags(cmd, &dataDir, "new or empty directory to restore to", &asJSON)
	store.register(cmd.Flags())
	return cmd
}

// offlineFlags adds the flags of commands that work on a stopped node's directory.
func offlineFlags(cmd *cobra.Command, dataDir *string, help string, asJSON *bool) {
	cmd.Flags().StringVar(dataDir, "data-dir", "", help)
	cobra.CheckErr(cmd.MarkFlagRequired("data-dir"))
	cmd.Flags().BoolVar(asJSON, "json", false, "print JSON")
}

func restore(ctx context.Context, source backupSource, dataDir string, into *bucket.Bucket) (server.Restored, error) {
	bars := newProgress()
	defer bars.finish()
	precheck := func() (err error) {
		if source.file != nil {
			_, err = snapshot.CheckBackup(bars.track("checking", source.size, io.NewSectionReader(source.file, 0, source.size)))
		}
		return err
	}
	return server.Restore(ctx, dataDir, into, source.tracked(bars, "restoring"), precheck, warningsOnly())
}

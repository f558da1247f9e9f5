package main

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/roosts/bucket"
	"github.com/rookery-store/rookery/internal/server"
)

func restoreCommand() *cobra.Command {
	var dataDir string
	var asJSON bool
	var store bucketFlags
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Seed a new cluster from a backup",
		Long: `Seed a new cluster from a backup. Restore on one node only, and start it with
rookery serve; the other nodes join it with empty data directories. A damaged
file or a directory that is not empty is refused before anything is changed.
With --chunk-store, the chunks go straight to that bucket.`,
		Example: "  rookery restore rookery.backup --data-dir /var/lib/rookery",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			into, err := store.open()
			if err != nil {
				return err
			}
			restored, err := restore(cmd.Context(), args[0], dataDir, into)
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

func restore(ctx context.Context, path, dataDir string, into *bucket.Bucket) (server.Restored, error) {
	f, err := os.Open(path)
	if err != nil {
		return server.Restored{}, err
	}
	defer f.Close()
	defer context.AfterFunc(ctx, func() { f.Close() })() // Ctrl-C fails the next read
	info, err := f.Stat()
	if err != nil {
		return server.Restored{}, err
	}
	if !info.Mode().IsRegular() {
		return server.Restored{}, usage(path + " is not a regular file")
	}

	bars := newProgress()
	defer bars.finish()
	return server.Restore(ctx, dataDir, into, func(step string) io.Reader {
		return bars.track(step, info.Size(), io.NewSectionReader(f, 0, info.Size()))
	}, warningsOnly())
}

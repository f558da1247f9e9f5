package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/cli/admin"
	"github.com/rookery-store/rookery/snapshot"
)

type backupResult struct {
	File   string `json:"file"`
	Bytes  int64  `json:"bytes"`
	Chunks int    `json:"chunks"`
}

func backupCommand() *cobra.Command {
	var stale bool
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy the state and the chunks of a running cluster to a file",
		Long: `Copy the state and the chunks of a running cluster to a file. The copy holds every
write acknowledged before the command began. FILE appears, or is replaced, only
once the whole copy has been checked and synced.`,
		Example: "  rookery backup rookery.backup --url http://db1:4000",
		Args:    cobra.ExactArgs(1),
	}
	cmd.Flags().BoolVar(&stale, "stale", false, "copy what the node has, without a quorum")
	return remoteCommand(cmd, func(r *remote, args []string) error {
		result, err := backUp(r.ctx, r.admin, args[0], stale)
		if err != nil {
			return err
		}
		return show(r.out, r.json, result, func(out io.Writer, b backupResult) {
			fmt.Fprintf(out, "Wrote and checked %s: %s, %s.\n", b.File, formatSize(b.Bytes), count(b.Chunks, "chunk"))
		})
	})
}

func backUp(ctx context.Context, client admin.Client, path string, stale bool) (backupResult, error) {
	result := backupResult{File: path}
	err := writeWhole(path, func(file io.Writer) error {
		return client.Backup(ctx, stale, func(body io.Reader, size int64) (err error) {
			bars := newProgress()
			defer bars.finish()
			result.Bytes = size
			result.Chunks, err = snapshot.CheckBackup(io.TeeReader(bars.track("copying", size, body), file))
			if err != nil {
				return fmt.Errorf("no backup was written: %w; the node's log may say why", err)
			}
			return nil
		})
	})
	return result, err
}

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/admin"
	"github.com/rookery-store/rookery/internal/durable"
	"github.com/rookery-store/rookery/snapshot"
)

type backupResult struct {
	File   string `json:"file"`
	Bytes  int64  `json:"bytes"`
	Chunks int    `json:"chunks"`
}

func backupCommand() *cobra.Command {
	var f remoteFlags
	var stale bool
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy the state and the chunks of a running cluster to a file",
		Long: `Copy the state and the chunks of a running cluster to a file. The copy holds every
write acknowledged before the command began. FILE appears, or is replaced, only
once the whole copy has been checked and synced.`,
		Example: "  rookery backup rookery.backup --url http://db1:4000",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			client, err := f.client()
			if err != nil {
				return err
			}
			result, err := backUp(cmd.Context(), client, args[0], stale)
			if err != nil {
				return err
			}
			return show(cmd.OutOrStdout(), f.json, result, func(out io.Writer, r backupResult) {
				fmt.Fprintf(out, "Wrote and checked %s: %d bytes, %d chunks.\n", r.File, r.Bytes, r.Chunks)
			})
		},
	}
	f.register(cmd.Flags())
	cmd.Flags().BoolVar(&stale, "stale", false, "copy what the node has, without a quorum")
	return cmd
}

func backUp(ctx context.Context, client admin.Client, path string, stale bool) (backupResult, error) {
	result := backupResult{File: path}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return result, usage(path + " is not a regular file")
	}
	temp, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".partial-")
	if err != nil {
		return result, err
	}
	defer os.Remove(temp.Name())
	defer temp.Close()

	body, size, err := client.Backup(ctx, stale)
	if err != nil {
		return result, err
	}
	defer body.Close()
	var bars progress
	result.Bytes = size
	result.Chunks, err = snapshot.CheckBackup(io.TeeReader(bars.track("copying", size, body), temp))
	bars.finish()
	if err != nil {
		return result, fmt.Errorf("no backup was written: %w; the node's log may say why", err)
	}
	if err := errors.Join(temp.Sync(), temp.Close()); err != nil {
		return result, err
	}
	return result, durable.Rename(vfs.Default, temp.Name(), path)
}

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
			fmt.Fprintf(out, "Wrote and checked %s: %s, %d chunks.\n", b.File, formatSize(b.Bytes), b.Chunks)
		})
	})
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
	bars := newProgress()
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

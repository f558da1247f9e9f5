package main

import (
	"context"
	"fmt"
	"io"
	"os"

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
		Use:   "backup FILE|-",
		Short: "Copy the state and the chunks of a running cluster to a file",
		Long: `Copy the state and the chunks of a running cluster to a file. The copy holds every
write acknowledged before the command began. FILE appears, or is replaced, only
once the whole copy has been checked and synced. With -, the copy goes to standard
output, and is whole only if the exit code is 0.`,
		Example: "  rookery backup rookery.backup --url http://db1:4000",
		Args:    cobra.ExactArgs(1),
	}
	cmd.Flags().BoolVar(&stale, "stale", false, "copy what the node has, without a quorum")
	cmd.AddCommand(inspectCommand())
	return remoteCommand(cmd, func(r *remote, args []string) (err error) {
		result := backupResult{File: args[0]}
		write := func(to io.Writer) error { return result.copy(r.ctx, r.admin, stale, to) }
		switch {
		case isBucket(result.File):
			return usage("this command writes a file, or - for a pipe; the nodes write to a bucket with --backup-to")
		case result.File != standardStream:
			err = writeWhole(result.File, write)
		case isTerminal(os.Stdout):
			return usage("standard output is a terminal; send the backup to a file or a pipe")
		default:
			err = write(r.out)
			r.out = cmd.ErrOrStderr()
		}
		if err != nil {
			return err
		}
		return show(r.out, r.json, result, func(out io.Writer, b backupResult) {
			fmt.Fprintf(out, "Wrote and checked %s: %s, %s.\n", nameOfFile(b.File, "the backup"), formatSize(b.Bytes), count(b.Chunks, "chunk"))
		})
	})
}

// copy checks the backup on its way to a writer.
func (b *backupResult) copy(ctx context.Context, client admin.Client, stale bool, to io.Writer) error {
	return client.Backup(ctx, stale, func(body io.Reader, size int64) (err error) {
		bars := newProgress()
		defer bars.finish()
		b.Bytes = size
		b.Chunks, err = snapshot.CheckBackup(io.TeeReader(bars.track("copying", size, body), to))
		if err != nil {
			return fmt.Errorf("no backup was written: %w; the node's log may say why", err)
		}
		return nil
	})
}

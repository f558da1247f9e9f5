package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/snapshot"
)

type inspected struct {
	Backup     string    `json:"backup"`
	Index      uint64    `json:"index"`
	Format     int       `json:"format"`
	Time       time.Time `json:"time"`
	Contexts   int       `json:"contexts"`
	Roosts     int       `json:"roosts"`
	Chunks     int       `json:"chunks"`
	ChunkBytes uint64    `json:"chunk_bytes"`
	Kept       []string  `json:"kept,omitempty"`
}

func inspectCommand() *cobra.Command {
	var asJSON bool
	var store bucketFlags
	cmd := &cobra.Command{
		Use:   "inspect FILE|-|s3://BUCKET/PREFIX",
		Short: "Check a backup without restoring it",
		Long: `Read all of a backup, make the checks of a restore, and say what it holds. In a bucket
it takes the newest, and lists the others. The state is unpacked in $TMPDIR meanwhile.`,
		Example: "  rookery backup inspect rookery.backup\n  rookery backup inspect s3://my-bucket/backups",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			source, err := store.openBackup(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			defer source.Close()
			found, err := inspect(source)
			if err != nil {
				return fmt.Errorf("%s: %w", source.name, err)
			}
			return show(cmd.OutOrStdout(), asJSON, found, printInspected)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	store.registerServer(cmd.Flags())
	return cmd
}

func inspect(source backupSource) (inspected, error) {
	temp, err := os.MkdirTemp("", "rookery-inspect-")
	if err != nil {
		return inspected{}, fmt.Errorf("%w; set TMPDIR to a directory with room for the state", err)
	}
	defer os.RemoveAll(temp)
	bars := newProgress()
	defer bars.finish()
	found, err := snapshot.Inspect(source.tracked(bars, "checking"), temp, warningsOnly())
	return inspected{
		Backup: source.name, Kept: source.kept, Index: found.Applied, Format: found.Format, Time: time.UnixMilli(int64(found.Time)).UTC(),
		Contexts: found.Contexts, Roosts: found.Roosts, Chunks: found.Chunks, ChunkBytes: found.ChunkBytes,
	}, err
}

func printInspected(out io.Writer, b inspected) {
	fmt.Fprintln(out, nameOfFile(b.Backup, "The backup"), "is intact.")
	fmt.Fprintf(out, "It has the state at index %d, of %s, in format %d: %s, %s, and %s of %s.\n", b.Index, b.Time.Format(time.RFC3339), b.Format,
		count(b.Contexts, "context"), count(b.Roosts, "roost"), count(b.Chunks, "chunk"), formatSize(int64(b.ChunkBytes)))
	if len(b.Kept) > 0 {
		fmt.Fprintln(out, "\nKept there:")
	}
	for _, url := range b.Kept {
		fmt.Fprintln(out, terminal.Line(url))
	}
}

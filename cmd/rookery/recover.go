package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/server"
)

func recoverCommand() *cobra.Command {
	var dataDir string
	var asJSON, dryRun, yes bool
	var stopBefore uint64
	cmd := &cobra.Command{
		Use:   "recover",
		Short: "Make the last survivor of a lost quorum a working cluster",
		Long: `Make a stopped node the only member of a new cluster, with all the data that it has.
This is for when most members are gone for good, or with --stop-before for when one
log entry stops them all. It says what may be lost and, on a terminal, asks before
it changes anything.`,
		Example: "  rookery recover --data-dir /var/lib/rookery --dry-run\n  rookery recover --data-dir /var/lib/rookery --stop-before 48211",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			out := cmd.OutOrStdout()
			if cmd.Flags().Changed("stop-before") && stopBefore == 0 {
				return usage("--stop-before must be the index of a log entry, which is at least 1")
			}
			var refusal error
			err := server.Recover(dataDir, stopBefore, warningsOnly(), func(s server.Survivor) bool {
				refusal = show(out, asJSON, s, printSurvivor)
				if refusal == nil && !dryRun && !yes && isTerminal(os.Stdin) {
					refusal = confirm(cmd.Context())
				}
				return refusal == nil && !dryRun
			})
			if err := cmp.Or(err, refusal); err != nil || dryRun || asJSON {
				return err
			}
			fmt.Fprintln(out, "\nRecovered. Start this node with rookery serve, then the others with empty data directories.")
			return nil
		},
	}
	offlineFlags(cmd, &dataDir, "data directory of the stopped survivor", &asJSON)
	cmd.Flags().Uint64Var(&stopBefore, "stop-before", 0, "leave out the log entry with this index, and all after it")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "only say what the node holds and what may be lost")
	cmd.Flags().BoolVar(&yes, "yes", false, "do not ask")
	return cmd
}

func printSurvivor(out io.Writer, s server.Survivor) {
	fmt.Fprintf(out, "Node %s has the log up to index %d of term %d", s.NodeID, s.LastIndex, s.LastTerm)
	if !s.LastEntryAt.IsZero() {
		fmt.Fprintf(out, ", written at %s", s.LastEntryAt.Format(time.RFC3339))
	}
	chunks := fmt.Sprintf("Chunks that had not reached this node are lost until they are uploaded again (%d known).", s.MissingChunks)
	if s.ChunkStore != "" {
		chunks = "The chunks stay in " + s.ChunkStore + `. Uploads fail until you delete the object "owner" there.`
	}
	fmt.Fprintf(out, `.
It has applied the entries up to %d.

Recovery makes it the only member of a new cluster.
  - Writes that the other members acknowledged after that point are lost.
  - %s
  - Writes whose outcome was unknown may take effect.
  - The other members (%s) can join only with empty data directories.
`, s.AppliedIndex, chunks, cmp.Or(strings.Join(s.Others, ", "), "none known"))
	if s.Omitted == nil {
		return
	}
	fmt.Fprintf(out, "  - Entries %d to %d, written from %s on, are left out. Their commands are lost, acknowledged or not:\n",
		s.Omitted.FirstIndex, s.LastIndex, s.Omitted.FirstAt.Format(time.RFC3339))
	for _, name := range slices.Sorted(maps.Keys(s.Omitted.Commands)) {
		fmt.Fprintf(out, "      %d %s\n", s.Omitted.Commands[name], name)
	}
}

func confirm(ctx context.Context) error {
	fmt.Fprint(os.Stderr, "\nType yes to go on: ")
	answer := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(os.Stdin).ReadString('\n') // no line is no yes
		answer <- strings.TrimSpace(line)
	}()
	select {
	case text := <-answer:
		if text == "yes" {
			return nil
		}
	case <-ctx.Done():
	}
	return errors.New("nothing was changed")
}

package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

func verifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "verify", Short: "Compare a hash of every replica's state at one log index", Args: cobra.NoArgs,
		Example: "  rookery cluster verify\n  rookery cluster verify --chunks",
	}
	chunks := cmd.Flags().Bool("chunks", false, "also read every copy of every chunk, and replace the bad ones")
	return remoteCommand(cmd, func(r *remote, _ []string) error {
		v, err := r.admin.Verify(r.ctx, *chunks)
		if err != nil {
			return err
		}
		return cmp.Or(show(r.out, r.json, v, printVerification), verdict(v))
	})
}

func printVerification(out io.Writer, v adminapi.Verification) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, replica := range v.Replicas {
		fmt.Fprintf(table, "%s\t%s\n", terminal.Line(replica.ID), terminal.Line(cmp.Or(replica.Hash, replica.Error)))
	}
	table.Flush()
	if len(v.Chunks) > 0 {
		printScrubs(out, v.Chunks)
	}
	if verdict(v) != nil {
		return
	}
	fmt.Fprintf(out, "All replicas hold the same state at index %d.\n", v.Index)
	if len(v.Chunks) > 0 {
		fmt.Fprintln(out, "Every copy of every chunk is sound.")
	}
}

func printScrubs(out io.Writer, scrubs []adminapi.Scrub) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nID\tCHUNKS\tREPAIRED\tUNREPAIRED\tLOST")
	for _, s := range scrubs {
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%d\n", terminal.Line(s.ID), s.Checked, s.Repaired, s.Unrepaired, s.Lost)
	}
	table.Flush()
	for _, s := range scrubs {
		if s.Error != "" {
			fmt.Fprintln(out, terminal.Line(s.ID+" did not finish: "+s.Error))
		}
		for _, hash := range s.Bad {
			fmt.Fprintln(out, terminal.Line(s.ID+" has no sound copy of "+hash))
		}
	}
}

// verdict looks at the hashes itself, because a bad chunk clears Consistent too.
func verdict(v adminapi.Verification) error {
	var faults []error
	hashes := map[string]bool{}
	for _, replica := range v.Replicas {
		if replica.Hash != "" {
			hashes[replica.Hash] = true
		}
	}
	var lost, unrepaired uint64
	for _, s := range v.Chunks {
		lost = max(lost, s.Lost)
		unrepaired += s.Unrepaired // every node counts a lost chunk
	}
	if len(hashes) > 1 || !v.Consistent && lost+unrepaired == 0 {
		faults = append(faults, fmt.Errorf("the replicas differ at index %d", v.Index))
	}
	if lost > 0 {
		faults = append(faults, fmt.Errorf("no node has a sound copy of %d of the chunks; see docs/runbook.md#damaged-chunk", lost))
	}
	if unrepaired > 0 {
		faults = append(faults, fmt.Errorf("%d of the bad copies could not be replaced; the nodes' logs say why", unrepaired))
	}
	if !v.Complete {
		faults = append(faults, errors.New("not every replica could be checked"))
	}
	return errors.Join(faults...)
}

package main

import (
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/request/input"
)

type compacted struct {
	Version int64 `json:"version"`
}

type compactFlags struct {
	writeFlags
	// summary is in use if it has a ThroughSeq.
	summary  client.Summary
	hasBasis bool
	// windowVersion is the version in a file that window --json printed.
	windowVersion *int64
}

func contextCompactCommand() *cobra.Command {
	var f compactFlags
	cmd := &cobra.Command{
		Use: "compact ID [TEXT]", Short: "Put a summary in the window in place of its messages; the log stays", Args: cobra.RangeArgs(1, 2),
		Long: `Put a summary in the window in place of its messages; the log stays.

With --through-seq the summary stands for the messages up to that one, and later ones stay.
Without, TEXT replaces all but the system prompt, and a file replaces the whole window.`,
		Example: `  rookery context compact support-42 --through-seq 40 --based-on-version 44 "The customer asked about an order."
  rookery context compact support-42 --if-version 2 "The customer asked about an order, which has left."
  rookery context compact support-42 --file replacement.json`,
	}
	f.register(cmd, "user", `JSON file with {"summary": [...]}, {"replacement": [...]}, or what window --json prints`)
	cmd.Flags().Int64Var(&f.summary.ThroughSeq, "through-seq", 0, "last message that the summary stands for")
	cmd.Flags().Int64Var(&f.summary.BasedOnVersion, "based-on-version", 0, "version that was summarised; later appends do not conflict")
	return remoteCommand(cmd, func(r *remote, args []string) error {
		version, err := f.compact(r, args)
		if err != nil {
			return err
		}
		return show(r.out, r.json, compacted{version}, func(out io.Writer, c compacted) {
			fmt.Fprintf(out, "Compacted. The context is at version %d.\n", c.Version)
		})
	})
}

func (f *compactFlags) compact(r *remote, args []string) (version int64, err error) {
	f.hasBasis = f.cmd.Flags().Changed("based-on-version")
	messages, opts, err := f.read(r, args, f.pick)
	isSummary := f.summary.ThroughSeq != 0 || f.cmd.Flags().Changed("through-seq")
	switch {
	case err != nil:
		return 0, err
	case isSummary != f.hasBasis:
		return 0, usage("--through-seq and --based-on-version go together")
	case isSummary:
		f.summary.Messages = messages
		return r.client.Summarize(r.ctx, args[0], f.summary, opts)
	case f.file == "":
		head, err := r.headOf(args[0], f.format)
		if err != nil {
			return 0, err
		}
		messages = append(head, messages...)
	}
	if opts.IfVersion == nil {
		opts.IfVersion = f.windowVersion
	}
	return r.client.Compact(r.ctx, args[0], messages, opts)
}

// pick also takes from the file what the flags have not set.
func (f *compactFlags) pick(doc *input.Document) []input.Field {
	const largest = 1<<53 - 1
	if omitted := doc.Get("omitted_messages"); omitted.IsSet() && omitted.Uint(0, largest) > 0 {
		omitted.Refuse(fmt.Sprintf("is %s, and those messages would be lost from the window; print it again with --budget %d", omitted.Raw, uint64(message.MaxTokens)))
	}
	if version := doc.Get("version"); version.IsSet() {
		f.windowVersion = new(int64(version.Uint(0, largest)))
	}
	if through := doc.Get("through_seq"); through.IsSet() && f.summary.ThroughSeq == 0 {
		f.summary.ThroughSeq = int64(through.Uint(1, largest))
	}
	if basis := doc.Get("based_on_version"); basis.IsSet() && !f.hasBasis {
		f.summary.BasedOnVersion = int64(basis.Uint(0, largest))
		f.hasBasis = true
	}
	switch replacement, summary, list := doc.Get("replacement"), doc.Get("summary"), doc.Get("messages"); {
	case replacement.IsPresent() && f.summary.ThroughSeq != 0:
		replacement.Refuse("is the whole window; with a through_seq, name the list summary")
	case replacement.IsPresent():
	case summary.IsPresent() && f.summary.ThroughSeq == 0:
		summary.Refuse("needs through_seq and based_on_version")
	case summary.IsPresent():
		return slices.Collect(summary.Elements())
	case list.IsPresent():
		return slices.Collect(list.Elements())
	}
	return slices.Collect(doc.Get("replacement").Elements())
}

// headOf returns the instructions that lead a context's window.
func (r *remote) headOf(id string, format *message.Format) (head []client.Message, err error) {
	if format == nil {
		fmt.Fprintln(os.Stderr, "This key cannot read the context, so a system prompt is replaced too.")
		return nil, nil
	}
	window, err := r.client.Window(r.ctx, id, client.WindowOptions{BudgetTokens: 1})
	for _, m := range window.Messages {
		body, err := m.MarshalJSON()
		if err != nil {
			return nil, err
		}
		instructions := format.Instructions(body)
		if instructions == nil {
			break
		}
		if len(instructions) != len(body) {
			return append(head, client.Message{Raw: instructions}), nil
		}
		head = append(head, m)
	}
	return head, err
}

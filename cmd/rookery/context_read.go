package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// messageList is a part of the log, as the API has it.
type messageList struct {
	Messages []client.Message `json:"messages"`
	Entries  []entry          `json:"entries,omitzero"`
}

type entry struct {
	Seq        int64     `json:"seq"`
	TokenCount *int64    `json:"token_count"`
	InsertedAt time.Time `json:"inserted_at"`
}

func listOf(messages []client.Message) messageList {
	list := messageList{Messages: messages}
	for _, m := range messages {
		if m.Raw != nil {
			list.Entries = append(list.Entries, entry{m.Seq, m.TokenCount, m.InsertedAt})
		}
	}
	return list
}

func contextTailCommand() *cobra.Command {
	var opts client.TailOptions
	var follow bool
	cmd := &cobra.Command{
		Use: "tail ID", Short: "Print the newest messages of a context's log", Args: cobra.ExactArgs(1),
		Example: `  rookery context tail support-42 -n 10
  rookery context tail support-42 --before-seq 101
  rookery context tail support-42 --follow --json`,
	}
	cmd.Flags().Int64VarP(&opts.Limit, "limit", "n", 100, "messages to print, up to 1000")
	cmd.Flags().Int64Var(&opts.Offset, "offset", 0, "newest messages to leave out")
	cmd.Flags().Int64Var(&opts.BeforeSeq, "before-seq", 0, "leave out this message and all later ones")
	cmd.Flags().BoolVarP(&follow, "follow", "f", false, "go on printing new messages; with --json, one to a line")
	return remoteCommand(cmd, func(r *remote, args []string) error {
		switch {
		case opts.Limit < 0, opts.Limit == 0 && !follow:
			return usage("--limit must be at least 1, or 0 with --follow")
		case opts.BeforeSeq < 1 && cmd.Flags().Changed("before-seq"):
			return usage("--before-seq must be at least 1")
		case follow && (opts.Offset != 0 || opts.BeforeSeq != 0):
			return usage("--follow starts at the newest message, so it takes neither --offset nor --before-seq")
		case follow:
			return r.follow(args[0], opts.Limit)
		}
		messages, err := r.client.Tail(r.ctx, args[0], opts)
		if err != nil {
			return err
		}
		return show(r.out, r.json, listOf(messages), func(out io.Writer, list messageList) {
			printMessages(out, list.Messages)
		})
	})
}

func contextWindowCommand() *cobra.Command {
	var opts client.WindowOptions
	cmd := &cobra.Command{
		Use: "window ID", Short: "Print what would be sent to the model", Args: cobra.ExactArgs(1),
		Example: "  rookery context window support-42 --budget 4000 --json",
	}
	cmd.Flags().Int64Var(&opts.BudgetTokens, "budget", 0, "tokens to fit (default: the context's budget)")
	return remoteCommand(cmd, func(r *remote, args []string) error {
		window, err := r.client.Window(r.ctx, args[0], opts)
		if err != nil {
			return err
		}
		return show(r.out, r.json, window, func(out io.Writer, w client.Window) {
			printMessages(out, w.Messages)
			fmt.Fprintf(out, "Version %d: %s in %s, %d omitted.\n", w.Version, count(w.UsedTokens, "token"), count(len(w.Messages), "message"), w.OmittedMessages)
			if w.NeedsCompaction {
				fmt.Fprintln(out, "The window needs compaction.")
			}
			if w.OverBudget {
				fmt.Fprintln(out, "It is over budget, and nothing more can be left out.")
			}
			if len(w.OpenCalls) > 0 {
				fmt.Fprintln(out, "These calls await a result:", terminal.Line(strings.Join(w.OpenCalls, ", ")))
			}
		})
	})
}

func printMessages(out io.Writer, messages []client.Message) {
	for _, m := range messages {
		place := "summary"
		if m.Seq > 0 {
			place = fmt.Sprint("#", m.Seq)
		}
		if m.Raw != nil {
			printRaw(out, place, m)
			continue
		}
		fmt.Fprintf(out, "%s %s, %s\n", place, terminal.Line(m.Role), m.InsertedAt.Format(time.RFC3339))
		for _, part := range m.Parts {
			text := string(part)
			if fields := rawjson.Value(part); fields.Get("type").Is("text") && fields.Get("text").IsString() {
				text = fields.Get("text").Text()
			}
			fmt.Fprint(out, terminal.Block(text))
		}
	}
}

func printRaw(out io.Writer, place string, m client.Message) {
	body := rawjson.Value(m.Raw)
	transcript := message.Guess(body).Read(body)
	if m.Seq == 0 && transcript.Role == turns.Tool {
		place = "added"
	}
	fmt.Fprintf(out, "%s %s, %s\n", place, terminal.Line(transcript.Author), m.InsertedAt.Format(time.RFC3339))
	for _, line := range transcript.Lines {
		fmt.Fprint(out, terminal.Block(line.String()))
	}
}

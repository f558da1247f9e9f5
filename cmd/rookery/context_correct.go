package main

import (
	"fmt"
	"io"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
)

func parseSeq(text string, least uint64) (int64, error) {
	seq, err := strconv.ParseUint(text, 10, 53)
	if err != nil || seq < least {
		return 0, usage(fmt.Sprintf("SEQ must be a number of %d or more, not %s", least, input.Quote(text)))
	}
	return int64(seq), nil
}

func (r *remote) showCorrected(what string, corrected client.Corrected, err error) error {
	if err != nil {
		return err
	}
	return show(r.out, r.json, corrected, func(out io.Writer, c client.Corrected) {
		fmt.Fprintf(out, "%s. The context is at version %d.\n", what, c.Version)
		if c.CoveredBySummary {
			fmt.Fprintln(out, "A summary covers that message, and may repeat what it said.")
		}
		if c.SummaryDiscarded {
			fmt.Fprintln(out, "The summary covered more than stays, and was discarded.")
		}
	})
}

func contextRewindCommand() *cobra.Command {
	var f guardFlags
	cmd := &cobra.Command{
		Use: "rewind ID SEQ", Short: "Take back the messages after one; 0 takes back all", Args: cobra.ExactArgs(2),
		Example: "  rookery context rewind support-42 7 --if-version 8",
	}
	f.register(cmd)
	return remoteCommand(cmd, func(r *remote, args []string) error {
		seq, err := parseSeq(args[1], 0)
		if err != nil {
			return err
		}
		corrected, err := r.client.Rewind(r.ctx, args[0], seq, f.options())
		return r.showCorrected(fmt.Sprint("Rewound to #", seq), corrected, err)
	})
}

func contextRemoveCommand() *cobra.Command {
	var f guardFlags
	cmd := &cobra.Command{
		Use: "remove ID SEQ", Short: "Remove one message, and erase it", Args: cobra.ExactArgs(2),
		Example: "  rookery context remove support-42 3",
	}
	f.register(cmd)
	return remoteCommand(cmd, func(r *remote, args []string) error {
		seq, err := parseSeq(args[1], 1)
		if err != nil {
			return err
		}
		corrected, err := r.client.RemoveMessage(r.ctx, args[0], seq, f.options())
		return r.showCorrected(fmt.Sprint("Removed #", seq), corrected, err)
	})
}

func contextEditCommand() *cobra.Command {
	var f writeFlags
	cmd := &cobra.Command{
		Use: "edit ID SEQ [TEXT]", Short: "Replace one message, and erase what it said", Args: cobra.RangeArgs(2, 3),
		Example: `  rookery context edit support-42 3 "My card ends in 42."
  rookery context edit support-42 3 --file message.json`,
	}
	f.register(cmd, "", "JSON file with the new message")
	cmd.Flags().Lookup("role").Usage += " (default: that of the old message)"
	return remoteCommand(cmd, func(r *remote, args []string) error {
		id := args[0]
		seq, err := parseSeq(args[1], 1)
		if err == nil && f.role == "" && len(args) == 3 {
			f.role, err = r.roleOf(id, seq)
		}
		if err != nil {
			return err
		}
		messages, opts, err := f.read(r, append([]string{id}, args[2:]...), messagesToAppend)
		if err != nil {
			return err
		} else if len(messages) != 1 {
			return fmt.Errorf("%s: it has %d messages, and must have one", f.file, len(messages))
		}
		corrected, err := r.client.ReplaceMessage(r.ctx, id, seq, messages[0], opts)
		return r.showCorrected(fmt.Sprint("Replaced #", seq), corrected, err)
	})
}

func (r *remote) roleOf(id string, seq int64) (string, error) {
	found, err := r.client.Tail(r.ctx, id, client.TailOptions{Limit: 1, BeforeSeq: seq + 1})
	if err != nil || len(found) == 0 || found[0].Seq != seq {
		return "user", err // and the node says that there is no such message
	}
	body, err := found[0].MarshalJSON()
	switch role := message.Guess(body).Read(body).Role; {
	case role == turns.Tool:
		return "", usage("that message is a tool's result, which text alone cannot replace; pass --file")
	case found[0].Raw == nil:
		return found[0].Role, err
	default:
		return role.String(), err
	}
}

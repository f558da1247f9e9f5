package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
)

func contextForkCommand() *cobra.Command {
	var opts client.ForkOptions
	var at int64
	cmd := &cobra.Command{
		Use: "fork ID NEW_ID", Short: "Copy a context, whole or up to a message", Args: cobra.ExactArgs(2),
		Example: "  rookery context fork support-42 support-42-b\n  rookery context fork support-42 second-try --at-seq 3",
	}
	cmd.Flags().Int64Var(&at, "at-seq", 0, "last message to copy (default: all, with the window as it is)")
	idempotencyFlag(cmd, &opts.IdempotencyKey)
	return remoteCommand(cmd, func(r *remote, args []string) error {
		if at < 0 {
			return usage("--at-seq must be at least 0")
		}
		if cmd.Flags().Changed("at-seq") {
			opts.AtSeq = &at
		}
		child, err := r.client.Fork(r.ctx, args[0], args[1], opts)
		if err != nil {
			return err
		}
		return r.showCopy("Forked", child)
	})
}

func contextExportCommand() *cobra.Command {
	return remoteCommand(&cobra.Command{
		Use: "export ID [FILE]", Short: "Write a context's messages, window and configuration as lines of JSON", Args: cobra.RangeArgs(1, 2),
		Long: `Write a context's messages, window and configuration as lines of JSON, for import.
FILE appears, or is replaced, only once the whole export has been synced.
Without FILE, or with -, the export goes to standard output.`,
		Example: "  rookery context export support-42 support-42.ndjson\n  rookery context export support-42 | gzip > support-42.ndjson.gz",
	}, func(r *remote, args []string) error {
		var exported client.Context
		export := func(to io.Writer) (err error) {
			buffer := bufio.NewWriterSize(to, 64<<10)
			exported, err = r.client.Export(r.ctx, args[0], buffer)
			return cmp.Or(err, buffer.Flush())
		}
		switch {
		case len(args) == 2 && args[1] != "-":
			if err := writeWhole(args[1], export); err != nil {
				return err
			}
			return r.showCopy("Exported", exported)
		case isTerminal(os.Stdout):
			_, err := r.client.Export(r.ctx, args[0], escapedLines{r.out})
			return err
		}
		return export(r.out)
	})
}

// escapedLines is only for a terminal: an import would keep the escapes, and so
// change the bytes of a prompt.
type escapedLines struct{ to io.Writer }

func (e escapedLines) Write(line []byte) (int, error) {
	_, err := e.to.Write(terminal.JSON(line))
	return len(line), err
}

func contextImportCommand() *cobra.Command {
	var opts client.ImportOptions
	cmd := &cobra.Command{
		Use: "import ID FILE", Short: "Make a new context of an export", Args: cobra.ExactArgs(2),
		Long: `Make a new context of an export: all of it, or nothing. ID must be free, and need
not be the id in the export. FILE may be gzipped, and - is standard input.`,
		Example: `  rookery context import support-42 support-42.ndjson
  rookery context export support-42 --url http://old:4000 | rookery context import support-42 - --url http://new:4000`,
	}
	idempotencyFlag(cmd, &opts.IdempotencyKey)
	return remoteCommand(cmd, func(r *remote, args []string) error {
		f, err := openInput(args[1])
		if err != nil {
			return fmt.Errorf("%s: %w", args[1], err)
		}
		defer f.Close()
		imported, err := r.client.Import(r.ctx, args[0], f, opts)
		if refusal, ok := errors.AsType[*client.Error](err); ok {
			refusal.Message = aboutAFile(refusal.Message)
		}
		if err != nil {
			return err
		}
		return r.showCopy("Imported", imported)
	})
}

func (r *remote) showCopy(verb string, c client.Context) error {
	return show(r.out, r.json, c, func(out io.Writer, c client.Context) {
		fmt.Fprintf(out, "%s %s: %s, at version %d.\n", verb, terminal.Line(c.ID), count(c.LastSeq, "message"), c.Version)
	})
}

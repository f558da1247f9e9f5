package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// guardFlags are the flags of every write to a context's messages.
type guardFlags struct {
	cmd       *cobra.Command
	ifVersion int64
	key       string
}

func (f *guardFlags) register(cmd *cobra.Command) {
	f.cmd = cmd
	cmd.Flags().Int64Var(&f.ifVersion, "if-version", 0, "fail unless the context is at this version")
	idempotencyFlag(cmd, &f.key)
}

func (f *guardFlags) options() client.WriteOptions {
	opts := client.WriteOptions{IdempotencyKey: f.key}
	if f.cmd.Flags().Changed("if-version") {
		opts.IfVersion = &f.ifVersion
	}
	return opts
}

// writeFlags are the flags of a write that takes messages.
type writeFlags struct {
	guardFlags
	role, file string
	// format is the context's once the messages are read, or nil if the key may not read it.
	format *message.Format
}

func (f *writeFlags) register(cmd *cobra.Command, role, fileHelp string) {
	cmd.Flags().StringVar(&f.role, "role", role, "role of TEXT")
	cmd.Flags().StringVarP(&f.file, "file", "f", "", fileHelp+"; - is standard input")
	f.guardFlags.register(cmd)
}

func idempotencyFlag(cmd *cobra.Command, key *string) {
	cmd.Flags().StringVar(key, "idempotency-key", "", "make running the command again harmless for 24 hours")
}

// read returns the messages and options given by the arguments after the id, or
// by the file. pick finds the messages in one of the file's objects.
func (f *writeFlags) read(r *remote, args []string, pick func(*input.Document) []input.Field) ([]client.Message, client.WriteOptions, error) {
	opts := f.options()
	text := args[1:]
	switch {
	case (len(text) > 0) == (f.file != ""):
		return nil, opts, usage("give either TEXT or --file")
	case f.file != "" && f.cmd.Flags().Changed("role"):
		return nil, opts, usage("--role goes with TEXT; a message in a file has its own")
	case f.file == "" && !utf8.ValidString(text[0]):
		return nil, opts, usage("TEXT is not valid UTF-8")
	}
	format, err := r.formatOf(args[0])
	if err != nil {
		return nil, opts, err
	}
	f.format = format
	if f.file == "" {
		m, err := r.textMessage(args[0], cmp.Or(format, message.Parts), f.role, text[0])
		return []client.Message{m}, opts, err
	}
	file := messageFile{format: format, pick: pick, opts: &opts}
	if err := file.read(f.file); err != nil {
		return nil, opts, fmt.Errorf("%s: %w", f.file, err)
	}
	return file.messages, opts, nil
}

// textMessage returns a message in the form that the context's newest one has.
func (r *remote) textMessage(id string, format *message.Format, role, text string) (client.Message, error) {
	var like rawjson.Value
	if format != message.Parts {
		newest, err := r.client.Tail(r.ctx, id, client.TailOptions{Limit: 1})
		if err != nil {
			return client.Message{}, err
		}
		for _, m := range newest {
			like = rawjson.Value(m.Raw)
		}
	}
	return client.Message{Raw: format.Text(role, text, like)}, nil
}

func contextAppendCommand() *cobra.Command {
	var f writeFlags
	cmd := &cobra.Command{
		Use: "append ID [TEXT]", Short: "Append a message, or several as one", Args: cobra.RangeArgs(1, 2),
		Example: `  rookery context append support-42 "Where is my order?"
  rookery context append support-42 --role assistant --if-version 1 "It left today."
  rookery context append support-42 --file call-and-result.json`,
	}
	f.register(cmd, "user", `file with a message, an array or JSON Lines of them, or {"messages": [...]}`)
	return remoteCommand(cmd, func(r *remote, args []string) error {
		messages, opts, err := f.read(r, args, messagesToAppend)
		if err != nil {
			return err
		}
		var appended client.Appended
		if len(messages) == 1 {
			appended, err = r.client.Append(r.ctx, args[0], messages[0], opts)
		} else {
			appended, err = r.client.AppendBatch(r.ctx, args[0], messages, opts)
		}
		if err != nil {
			return err
		}
		return show(r.out, r.json, appended, func(out io.Writer, a client.Appended) {
			seqs := fmt.Sprint("#", a.Seq)
			if a.FirstSeq > 0 {
				seqs = fmt.Sprintf("#%d to %s", a.FirstSeq, seqs)
			}
			fmt.Fprintf(out, "Appended %s, %s. The context is at version %d.\n", seqs, count(a.TokenEstimate, "token"), a.Version)
		})
	})
}

func messagesToAppend(doc *input.Document) []input.Field {
	one, batch := doc.Get("message"), doc.Get("messages")
	switch {
	case doc.Get("role").IsPresent(), !one.IsPresent() && !batch.IsSet():
		return []input.Field{*doc.Field}
	case !batch.IsSet():
		return []input.Field{one}
	case one.IsSet():
		batch.Refuse("cannot be given together with message")
	}
	return slices.Collect(batch.Elements())
}

package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/request/input"
)

// largestFile is the largest body that a node takes, in UTF-16.
const largestFile = 32 << 20

// messageFile reads the messages of a file as a node would read a body.
type messageFile struct {
	format *message.Format
	// pick finds the messages in one of the file's objects.
	pick func(*input.Document) []input.Field
	// opts gets the file's guard.
	opts     *client.WriteOptions
	messages []client.Message
}

func (f *messageFile) read(path string) error {
	docs, err := readDocuments(path)
	for _, doc := range docs {
		if list := doc.Get("messages"); len(docs) > 1 && list.IsSet() && !doc.Get("role").IsPresent() {
			return fmt.Errorf("it has %d conversations; give each its own context, as with sed -n 1p FILE | rookery context append ID --file -", len(docs))
		}
		if err := f.add(doc); err != nil && doc.Line > 0 {
			return fmt.Errorf("line %d: %w", doc.Line, err)
		} else if err != nil {
			return err
		}
	}
	return err
}

func (f *messageFile) add(doc *input.Document) error {
	for name := range doc.Fields() {
		if err := input.CheckGuardName(name.Text(), "if_version"); err != nil {
			return err
		}
	}
	if guard := doc.Get("if_version"); guard.IsSet() && f.opts.IfVersion == nil {
		f.opts.IfVersion = new(int64(guard.Uint(0, 1<<53-1)))
	}
	fields := f.pick(doc)
	counts := message.TokenCounts(doc, len(fields))
	for i, entry := range doc.Get("entries").Raw.Elements() { // as window --json prints them
		if count, ok := entry.Get("token_count").Uint(); ok && i < len(counts) && !doc.Get("role").IsPresent() {
			counts[i] = &count
		}
	}
	for i, count := range counts {
		m, err := f.parse(fields[i], count)
		if err := cmp.Or(doc.Err(), err); err != nil {
			return err
		}
		f.messages = append(f.messages, m)
	}
	return doc.Err()
}

func (f *messageFile) parse(field input.Field, count *uint64) (m client.Message, err error) {
	switch f.format {
	case nil: // it is unknown, so the node has to judge
		m.Raw = []byte(field.Raw)
	case message.Parts:
		// The stored form has its integers as Go reads them.
		stored, _ := message.Parse(field, count)
		err = m.UnmarshalJSON(stored)
	default:
		m.Raw, _ = f.format.Outline(field, count)
	}
	if count != nil && m.Raw != nil {
		m.TokenCount = new(int64(*count))
	}
	return m, err
}

// formatOf returns the format of a context, or nil if the key may only write it.
func (r *remote) formatOf(id string) (*message.Format, error) {
	stored, err := r.client.Context(r.ctx, id)
	if errors.Is(err, client.ErrUnauthorized) {
		return nil, nil
	}
	return message.Lookup(stored.MessageFormat), err
}

func openInput(path string) (*os.File, error) {
	if path == "-" {
		return os.Stdin, nil
	}
	f, err := os.Open(path)
	return f, errors.Unwrap(err) // the caller names the file
}

func readDocuments(path string) ([]*input.Document, error) {
	f, err := openInput(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, largestFile+1))
	if err != nil {
		return nil, err
	}
	if len(text) > largestFile {
		return nil, fmt.Errorf("it is larger than %s", formatSize(largestFile))
	}
	docs, err := input.ParseFile(text)
	if refusal, ok := errors.AsType[*input.Error](err); ok {
		refusal.Reason = aboutAFile(refusal.Reason)
	}
	if err != nil {
		return nil, err
	}
	return docs, nil
}

// aboutAFile rewords a refusal of a body. A file has no header to name its encoding in.
func aboutAFile(reason string) string {
	return strings.Replace(reason, "send UTF-8, or name the charset in Content-Type", "save the file as UTF-8", 1)
}

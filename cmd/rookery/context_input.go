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

// readMessages reads a file as a node would read a body, and keeps its guard.
func readMessages(path string, inFile func(*input.Document) []input.Field, opts *client.WriteOptions) ([]client.Message, error) {
	doc, err := readDocument(path)
	if err != nil {
		return nil, err
	}
	for name := range doc.Fields() {
		if err := input.CheckGuardName(name.Text(), "if_version"); err != nil {
			return nil, err
		}
	}
	if guard := doc.Get("if_version"); guard.IsSet() && opts.IfVersion == nil {
		opts.IfVersion = new(int64(guard.Uint(0, 1<<53-1)))
	}
	var messages []client.Message
	for _, field := range inFile(doc) {
		// The stored form has its integers as Go reads them.
		var m client.Message
		if stored, _ := message.Parse(field); doc.Err() == nil {
			err = errors.Join(err, m.UnmarshalJSON(stored))
		}
		messages = append(messages, m)
	}
	return messages, cmp.Or(doc.Err(), err)
}

func openInput(path string) (*os.File, error) {
	if path == "-" {
		return os.Stdin, nil
	}
	f, err := os.Open(path)
	return f, errors.Unwrap(err) // the caller names the file
}

func readDocument(path string) (*input.Document, error) {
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
	doc, err := input.Parse(text, "")
	if refusal, ok := errors.AsType[*input.Error](err); ok {
		refusal.Reason = aboutAFile(refusal.Reason)
	}
	return doc, err
}

// aboutAFile rewords a refusal of a body. A file has no header to name its encoding in.
func aboutAFile(reason string) string {
	return strings.Replace(reason, "send UTF-8, or name the charset in Content-Type", "save the file as UTF-8", 1)
}

package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// ParseFile is Parse for a file that has an object, or several one after another, or an array
// of them. It returns the array as the field messages of an object.
func ParseFile(content []byte) ([]*Document, error) {
	text, err := toUTF8(content, "")
	if err != nil {
		return nil, err
	}
	start := bytes.TrimLeft(text, whiteSpace)
	end, _ := new(extent).scan(start)
	if !bytes.HasPrefix(bytes.TrimLeft(start[end:], whiteSpace), []byte("{")) {
		doc, err := parseValue(text)
		if err == nil && doc.Raw.IsArray() {
			doc = Stored(slices.Concat([]byte(`{"messages":`), doc.Raw, []byte("}")))
		} else if err == nil && !doc.Raw.IsObject() {
			err = &Error{Reason: "it must hold a JSON object or array"}
		}
		return []*Document{doc}, err
	}
	var docs []*Document
	for lines := NewSequence(bytes.NewReader(text), "", func(int) error { return nil }); ; {
		doc, err := lines.Next()
		if errors.Is(err, io.EOF) {
			return docs, nil
		} else if err != nil {
			return nil, fmt.Errorf("line %d: %w", lines.Line, err)
		}
		doc.Line = lines.Line
		docs = append(docs, doc)
	}
}

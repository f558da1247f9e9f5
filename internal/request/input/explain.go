package input

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
)

// firstSyntaxError is for text that is not one valid value.
func firstSyntaxError(text []byte) error {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(text)) // which it reads without a copy
	if _, err := decoder.ReadValue(); err != nil {
		return err
	}
	rest := bytes.TrimLeft(text[decoder.InputOffset():], whiteSpace)
	return &jsontext.SyntacticError{ByteOffset: int64(len(text) - len(rest)), Err: errors.New("trailing text")}
}

// explain words a syntax error in terms of the mistake that caused it.
func explain(text []byte, err error) *Error {
	syntax, ok := errors.AsType[*jsontext.SyntacticError](err)
	if !ok {
		return &Error{Reason: "invalid JSON: " + err.Error()}
	}
	at := min(int(syntax.ByteOffset), len(text))
	before := bytes.TrimRight(text[:at], whiteSpace)
	rest := bytes.TrimLeft(text[at:], whiteSpace)
	afterComma, isComma := bytes.CutPrefix(rest, []byte(","))
	afterComma = bytes.TrimLeft(afterComma, whiteSpace)

	switch {
	case errors.Is(err, jsontext.ErrDuplicateName):
		return errorAt(at, "duplicate key "+Quote(syntax.JSONPointer.LastToken()))
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errorAt(at, "the body ends before the value does")
	case startsWith(afterComma, "//", "/*", "#"):
		return errorAt(at, "comments are not allowed")
	case jsontext.Value(before).IsValid():
		return errorAt(at, "trailing text after the value")
	case startsWith(rest, "NaN", "Infinity", "-Infinity"):
		return errorAt(at, "JSON has no NaN or Infinity; send null or a string")
	case startsWith(rest, "```"):
		return errorAt(at, "a Markdown code fence; send only the JSON inside it")
	case startsWith(afterComma, "}", "]") && (isComma || bytes.HasSuffix(before, []byte(","))):
		return errorAt(at, "trailing comma")
	}
	reason := syntax.Err.Error()
	return errorAt(at, reason[:min(len(reason), 200)])
}

func startsWith(text []byte, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(p string) bool { return bytes.HasPrefix(text, []byte(p)) })
}

// Package input turns the bytes of a request body into checked values. It is
// the one decoder behind every JSON route: Parse settles the encoding and the
// syntax, and Field reads typed values and names the one that is wrong.
package input

import (
	"bytes"
	"fmt"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

const (
	maxDepth = 256
	// maxFields bounds the memory that finding duplicate keys takes.
	maxFields  = 200_000
	whiteSpace = " \t\r\n"
)

// Document is a parsed body. Reading its fields never fails on the spot: the
// first refusal is kept, and the caller asks Err once it has read them all.
type Document struct {
	Object
	// Line is where the object begins, in a file of several. Otherwise it is 0.
	Line int

	err *Error
	// repaired maps a top-level field to the offset of its first half surrogate pair.
	repaired map[string]int
	// spaced says that there is white space between tokens.
	spaced bool
}

// Parse checks that body is one JSON object, and may overwrite and keep it. Half
// surrogate pairs become U+FFFD and white space between tokens goes; all else
// stays byte for byte.
func Parse(body []byte, charset string) (*Document, error) {
	text, err := toUTF8(body, charset)
	if err != nil {
		return nil, err
	}
	doc, err := parseValue(text)
	if err == nil && !doc.Raw.IsObject() {
		return nil, &Error{Reason: "the body must be a JSON object"}
	}
	return doc, err
}

// parseValue returns a Document that has fields only if it is an object.
func parseValue(text []byte) (*Document, error) {
	if len(bytes.TrimLeft(text, whiteSpace)) == 0 {
		return nil, &Error{Reason: "the body is empty; send a JSON object"}
	}
	doc := &Document{}
	if err := doc.prepare(text); err != nil {
		return nil, err
	}
	if !jsontext.Value(text).IsValid() {
		return nil, explain(text, firstSyntaxError(text))
	}
	compact := text
	if doc.spaced {
		compact = dropWhiteSpace(text)
	}
	doc.Object = Field{Raw: compact, doc: doc}.Object()
	return doc, nil
}

// Stored returns the Document for an object that Parse has let through before.
func Stored(object rawjson.Value) *Document {
	doc := &Document{}
	doc.Object = Field{Raw: object, doc: doc}.Object()
	return doc
}

// Err returns the first refusal met while reading fields.
func (d *Document) Err() error {
	if d.err == nil {
		return nil
	}
	return d.err
}

// RefuseRepaired refuses the body if Parse had to repair text in the named
// top-level field.
func (d *Document) RefuseRepaired(name string) {
	if offset, ok := d.repaired[name]; ok {
		d.Get(name).Refuse(fmt.Sprintf("holds half a surrogate pair at byte %d", offset))
	}
}

// prepare enforces the limits on shape and repairs strings in place. The text has
// not been validated yet.
func (d *Document) prepare(text []byte) error {
	var field []byte
	var fields [maxDepth + 1]int
	for at, depth, wantName := 0, 0, false; at < len(text); at++ {
		switch text[at] {
		case '{', '[':
			depth++
			if depth > maxDepth {
				return errorAt(at, fmt.Sprintf("nesting is deeper than %d levels", maxDepth))
			}
			wantName, fields[depth] = depth == 1, 0
		case '}', ']':
			depth = max(0, depth-1)
		case ':':
			fields[depth]++
			if fields[depth] > maxFields {
				return errorAt(at, fmt.Sprintf("an object has more than %d members", maxFields))
			}
		case ' ', '\t', '\r', '\n':
			d.spaced = true
		case ',':
			wantName = depth == 1
		case '"':
			end := rawjson.StringEnd(text, at)
			if wantName {
				field, wantName = text[at:end], false
			}
			if first := repairSurrogates(text[at:end]); first >= 0 {
				d.noteRepaired(field, at+first)
			}
			at = end - 1
		}
	}
	return nil
}

// dropWhiteSpace compacts valid JSON in place. The library would copy it twice.
func dropWhiteSpace(text []byte) []byte {
	compact := text[:0]
	for at := 0; at < len(text); at++ {
		switch c := text[at]; c {
		case ' ', '\t', '\r', '\n':
		case '"':
			end := rawjson.StringEnd(text, at)
			compact, at = append(compact, text[at:end]...), end-1
		default:
			compact = append(compact, c)
		}
	}
	return compact
}

func (d *Document) noteRepaired(quotedName []byte, offset int) {
	const longestName = 256 // far longer than any field that is asked about
	// Only text that is no valid object can name more than maxFields.
	if len(quotedName) > longestName || len(d.repaired) == maxFields {
		return
	}
	name, _ := jsontext.AppendUnquote(nil, quotedName) // a bad name fails validation next
	if d.repaired == nil {
		d.repaired = map[string]int{}
	}
	if _, seen := d.repaired[string(name)]; !seen {
		d.repaired[string(name)] = offset
	}
}

// repairSurrogates overwrites each unpaired surrogate escape with \ufffd, which
// is as long, and returns the offset of the first, or -1.
func repairSurrogates(text []byte) int {
	first := -1
	for at := 0; at < len(text); {
		n := bytes.IndexByte(text[at:], '\\')
		if n < 0 {
			break
		}
		at += n
		switch r := escapedRune(text[at:]); {
		case !utf16.IsSurrogate(r):
			at += 2
		case utf16.DecodeRune(r, escapedRune(text[at+6:])) != utf8.RuneError:
			at += 12
		default:
			if first < 0 {
				first = at
			}
			at += copy(text[at:], `\ufffd`)
		}
	}
	return first
}

func escapedRune(text []byte) rune {
	if len(text) < 6 || text[0] != '\\' || text[1] != 'u' {
		return 0
	}
	n, _ := strconv.ParseUint(string(text[2:6]), 16, 16) // 0 when malformed
	return rune(n)
}

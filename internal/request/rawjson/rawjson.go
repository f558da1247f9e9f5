// Package rawjson walks JSON text that is already known to be valid and free
// of insignificant white space, without decoding or copying it. That is how
// users' key order, digits and escapes survive a round trip.
package rawjson

import (
	"bytes"
	"iter"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/base/bulk"
)

// Value is one valid, compact JSON value. The nil Value stands for a missing one.
type Value []byte

// IsObject reports whether v is a JSON object.
func (v Value) IsObject() bool { return len(v) > 0 && v[0] == '{' }

// IsArray reports whether v is a JSON array.
func (v Value) IsArray() bool { return len(v) > 0 && v[0] == '[' }

// IsString reports whether v is a JSON string.
func (v Value) IsString() bool { return len(v) > 0 && v[0] == '"' }

// IsNumber reports whether v is a JSON number.
func (v Value) IsNumber() bool { return len(v) > 0 && (v[0] == '-' || '0' <= v[0] && v[0] <= '9') }

// IsNull reports whether v is the literal null.
func (v Value) IsNull() bool { return len(v) > 0 && v[0] == 'n' }

// IsSet reports whether v is there and is not null.
func (v Value) IsSet() bool { return len(v) > 0 && !v.IsNull() }

// Quote returns text as a JSON string. Invalid UTF-8 becomes U+FFFD.
func Quote(text string) Value {
	quoted, _ := jsontext.AppendQuote(nil, text)
	return quoted
}

// Text returns the characters of a JSON string, and "" for any other value.
func (v Value) Text() string { return bulk.String(v.Unquoted()) }

// Is reports whether v is a JSON string holding text.
func (v Value) Is(text string) bool { return v.IsString() && string(v.Unquoted()) == text }

// Unquoted is as Text, and may return a part of v.
func (v Value) Unquoted() []byte {
	if !v.IsString() {
		return nil
	}
	if bytes.IndexByte(v, '\\') < 0 {
		return v[1 : len(v)-1]
	}
	text, _ := jsontext.AppendUnquote(bulk.Buffer(len(v)), []byte(v)) // cannot fail: v is valid
	return text
}

// Fields yields the quoted name and the value of each field of an object.
func (v Value) Fields() iter.Seq2[Value, Value] {
	return func(yield func(Value, Value) bool) {
		if !v.IsObject() {
			return
		}
		for at := 1; at < len(v)-1; {
			colon := StringEnd(v, at)
			if colon == len(v) {
				return // damaged text from the log or the disk must not be a panic
			}
			end := valueEnd(v, colon+1)
			if !yield(v[at:colon:colon], v[colon+1:end:end]) {
				return
			}
			at = end + 1
		}
	}
}

// Elements yields the index and the value of each element of an array.
func (v Value) Elements() iter.Seq2[int, Value] {
	return func(yield func(int, Value) bool) {
		if !v.IsArray() {
			return
		}
		for i, at := 0, 1; at < len(v)-1; i++ {
			end := valueEnd(v, at)
			if !yield(i, v[at:end:end]) {
				return
			}
			at = end + 1
		}
	}
}

// Get returns the field of an object with the given name, or nil.
func (v Value) Get(name string) Value {
	for key, value := range v.Fields() {
		if key.Is(name) {
			return value
		}
	}
	return nil
}

// First returns the first of the named fields that is set and is not an empty string, or nil.
func (v Value) First(names ...string) (first Value) {
	for key, value := range v.Fields() {
		if i := slices.IndexFunc(names, key.Is); i >= 0 && value.IsSet() && string(value) != `""` {
			first, names = value, names[:i]
		}
	}
	return first
}

// AppendField adds a field to object, the text of an object that lacks its
// closing brace.
func AppendField(object []byte, quotedName, value Value) []byte {
	if object[len(object)-1] != '{' {
		object = append(object, ',')
	}
	object = append(object, quotedName...)
	object = append(object, ':')
	return append(object, value...)
}

// StringEnd returns the offset just past the string that opens at text[start],
// or len(text) if it never closes. The text need not be valid JSON.
func StringEnd(text []byte, start int) int {
	for at := start + 1; ; {
		n := bytes.IndexByte(text[at:], '"')
		if n < 0 {
			return len(text)
		}
		at += n + 1
		slashes := 0
		for text[at-2-slashes] == '\\' {
			slashes++
		}
		if slashes%2 == 0 {
			return at
		}
	}
}

func valueEnd(text []byte, at int) int {
	for depth := 0; at < len(text); at++ {
		switch text[at] {
		case '"':
			at = StringEnd(text, at) - 1
		case '{', '[':
			depth++
		case '}', ']':
			if depth == 0 {
				return at
			}
			depth--
		case ',':
			if depth == 0 {
				return at
			}
		}
	}
	return at
}

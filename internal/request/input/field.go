package input

import (
	"fmt"
	"iter"
	"strconv"
	"unicode/utf8"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// Field is a value in a Document, or the place of a missing one. A getter that
// finds the wrong thing refuses the document and returns a zero value.
type Field struct {
	// Raw is nil when the field is missing.
	Raw rawjson.Value

	doc    *Document
	parent *Field
	name   string // empty for an array element
	index  int
}

// Object is a Field that has been split into its fields.
type Object struct {
	*Field
	fields []namedValue
}

type namedValue struct{ name, value rawjson.Value }

// With returns a field in the same place that holds another value.
func (f Field) With(raw rawjson.Value) Field {
	f.Raw = raw
	return f
}

// IsPresent reports whether the field is there at all, even as null.
func (f Field) IsPresent() bool { return f.Raw != nil }

// IsSet reports whether the field is there and is not null.
func (f Field) IsSet() bool { return f.IsPresent() && !f.Raw.IsNull() }

// Failed reports whether the document has been refused.
func (f Field) Failed() bool { return f.doc.err != nil }

// Refuse records reason, a phrase that follows the field's path, unless the
// document has been refused already.
func (f Field) Refuse(reason string) {
	if !f.Failed() {
		f.doc.err = &Error{Field: f.path(), Reason: reason}
	}
}

// Explain adds a sentence to the refusal of a document that has been refused.
func (f Field) Explain(sentence string) { f.doc.err.Reason += ". " + sentence }

func (f Field) path() string {
	switch {
	case f.parent == nil:
		return ""
	case f.name == "":
		return f.parent.path() + "[" + strconv.Itoa(f.index) + "]"
	case f.parent.parent == nil:
		return f.name
	}
	return f.parent.path() + "." + f.name
}

// Want refuses the field for not being what the phrase describes.
func (f Field) Want(what string) {
	switch {
	case !f.IsPresent():
		f.Refuse("is required: " + what)
	case f.Raw.IsString():
		f.Refuse("must be " + what + ", not a string")
	case f.Raw.IsObject():
		f.Refuse("must be " + what + ", not an object")
	case f.Raw.IsArray():
		f.Refuse("must be " + what + ", not an array")
	default:
		f.Refuse(fmt.Sprintf("must be %s, not %.40s", what, f.Raw))
	}
}

// Text returns a string.
func (f Field) Text() string {
	if !f.Raw.IsString() {
		f.Want("a string")
	}
	return f.Raw.Text()
}

// TextOfLength returns a string of least to most characters.
func (f Field) TextOfLength(least, most int) string {
	text := f.Text()
	if n := utf8.RuneCountInString(text); n < least || n > most {
		f.Refuse(fmt.Sprintf("must have %d to %d characters, not %d", least, most, n))
	}
	return text
}

// Uint returns an integer from least to most, however the number is written.
func (f Field) Uint(least, most uint64) uint64 {
	n, ok := f.Raw.Uint()
	if !ok || n < least || n > most {
		f.Want(fmt.Sprintf("an integer from %d to %d", least, most))
		return 0
	}
	return n
}

// Bool returns true or false.
func (f Field) Bool() bool {
	if text := string(f.Raw); text != "true" && text != "false" {
		f.Want("true or false")
	}
	return string(f.Raw) == "true"
}

// Elements yields the elements of an array, until the document is refused.
func (f Field) Elements() iter.Seq[Field] {
	if !f.Raw.IsArray() {
		f.Want("an array")
	}
	return func(yield func(Field) bool) {
		for i, raw := range f.Raw.Elements() {
			if f.Failed() || !yield(Field{Raw: raw, doc: f.doc, parent: &f, index: i}) {
				return
			}
		}
	}
}

// Object splits an object into its fields.
func (f Field) Object() Object {
	if !f.Raw.IsObject() {
		f.Want("an object")
	}
	both := &struct { // in one allocation
		field Field
		room  [4]namedValue
	}{field: f}
	o := Object{Field: &both.field, fields: both.room[:0]}
	for name, value := range f.Raw.Fields() {
		o.fields = append(o.fields, namedValue{name, value})
	}
	return o
}

// Get returns the named field, which may be missing.
func (o Object) Get(name string) Field {
	f := Field{doc: o.doc, parent: o.Field, name: name}
	for _, m := range o.fields {
		if m.name.Is(name) {
			return f.With(m.value)
		}
	}
	return f
}

// Fields yields each field's quoted name and its value, in the order sent.
func (o Object) Fields() iter.Seq2[rawjson.Value, rawjson.Value] {
	return func(yield func(rawjson.Value, rawjson.Value) bool) {
		for _, m := range o.fields {
			if !yield(m.name, m.value) {
				return
			}
		}
	}
}

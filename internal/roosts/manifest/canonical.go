package manifest

import (
	"fmt"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// canonical returns the RFC 8785 form of the version in f.
func canonical(f input.Field) []byte {
	if !f.Raw.IsObject() {
		f.Want("an object")
		return nil
	}
	if number := firstInexactNumber(f.Raw); number != nil {
		f.Refuse(fmt.Sprintf("holds the number %.40s, which its canonical form (RFC 8785) would change; send it as a string", number))
		return nil
	}
	body, err := appendCanonical(bulk.Buffer(len(f.Raw)), f.Raw)
	if err != nil {
		f.Refuse("has no canonical form: " + err.Error())
	}
	return body
}

// appendCanonical gives the library a version's files one at a time, because it
// holds three copies of whatever it is given.
func appendCanonical(dst []byte, version rawjson.Value) ([]byte, error) {
	files, outline := version.Get("files"), []byte{'{'}
	if !files.IsArray() {
		return format(dst, version)
	}
	for name, value := range version.Fields() {
		if name.Is("files") {
			value = rawjson.Value("[]")
		}
		outline = rawjson.AppendField(outline, name, value)
	}
	outline, err := format(nil, append(outline, '}'))
	if err != nil {
		return nil, err
	}
	inside := valueOffset(outline, "files") + len("[")
	dst = append(dst, outline[:inside]...)
	for i, file := range files.Elements() {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst, err = format(dst, file)
		if err != nil {
			return nil, err
		}
	}
	return append(dst, outline[inside:]...), nil
}

func format(dst, value []byte) ([]byte, error) {
	return jsontext.AppendFormat(dst, value, jsontext.CanonicalizeRawInts(true), jsontext.CanonicalizeRawFloats(true), jsontext.ReorderRawObjects(true))
}

func firstInexactNumber(text rawjson.Value) rawjson.Value {
	const alwaysExact = 15 // digits that a float64 holds whatever they are
	for at := 0; at < len(text); at++ {
		switch rest := text[at:]; {
		case rest.IsString():
			at = rawjson.StringEnd(text, at) - 1
		case rest.IsNumber():
			number := rest[:slices.IndexFunc(rest, func(c byte) bool { return c == ',' || c == '}' || c == ']' })]
			short := len(number) <= alwaysExact && !slices.ContainsFunc(number, func(c byte) bool { return c > '9' })
			if !short && !number.SurvivesFloat() {
				return number
			}
			at += len(number) - 1
		}
	}
	return nil
}

package input_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"testing"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/request/input"
)

// escape matches each escape in turn, and captures half a surrogate pair.
var escape = regexp.MustCompile(`(?s)\\u[dD][89abAB][[:xdigit:]]{2}\\u[dD][c-fC-F][[:xdigit:]]{2}|(\\u[dD][89a-fA-F][[:xdigit:]]{2})|\\.`)

// reference is Parse for UTF-8, put together from other decoders.
func reference(body []byte) ([]byte, bool) {
	text := slices.Clone(bytes.TrimPrefix(body, []byte("\ufeff")))
	for _, match := range escape.FindAllSubmatchIndex(text, -1) {
		if match[2] >= 0 {
			copy(text[match[2]:], `\ufffd`)
		}
	}
	var compact bytes.Buffer
	if json.Compact(&compact, text) != nil || compact.Bytes()[0] != '{' {
		return nil, false
	}
	decoder := jsontext.NewDecoder(bytes.NewReader(text))
	for {
		if _, err := decoder.ReadToken(); err != nil || decoder.StackDepth() > 256 {
			return nil, false
		}
		if decoder.StackDepth() == 0 {
			return compact.Bytes(), true
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, test := range accepted {
		f.Add([]byte(test.body), test.charset)
	}
	for _, test := range refused {
		f.Add([]byte(test.body), test.charset)
	}
	f.Fuzz(func(t *testing.T, body []byte, charset string) {
		var got []byte
		doc, err := input.Parse(slices.Clone(body), charset)
		if err == nil {
			got = doc.Raw
		} else if _, ok := errors.AsType[*input.Error](err); !ok || !utf8.ValidString(err.Error()) {
			t.Fatalf("the error %q is not an *Error in valid UTF-8", err)
		}

		// What comes out of another encoding must at least be clean itself.
		if transcoded := charset != "" || bytes.HasPrefix(body, []byte("\xff\xfe")) || bytes.HasPrefix(body, []byte("\xfe\xff")); transcoded {
			body = got
		}
		if want, ok := reference(body); ok != (err == nil) || !bytes.Equal(got, want) {
			t.Errorf("got %q (%v), want %q (%t)", got, err, want, ok)
		}
	})
}

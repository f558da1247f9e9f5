package input_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/rookery-store/rookery/internal/request/input"
)

// readSequence returns each object after its line, and the error if that is not the end.
func readSequence(body io.Reader, charset string) (objects []string, err error) {
	s := input.NewSequence(body, charset, func(int) error { return nil })
	for {
		doc, err := s.Next()
		if errors.Is(err, io.EOF) {
			return objects, nil
		} else if err != nil {
			return objects, fmt.Errorf("line %d: %w", s.Line, err)
		}
		objects = append(objects, fmt.Sprint(s.Line, string(doc.Raw)))
	}
}

var sequences = map[string]struct{ body, want, refusal string }{
	"nothing":             {" \r\n\n", "", ""},
	"lines":               {"{}\n{\"a\":1}\n", `1{} 2{"a":1}`, ""},
	"no last line break":  {"{}\r\n\r\n{}", `1{} 3{}`, ""},
	"side by side":        {"{}{} {}", `1{} 1{} 1{}`, ""},
	"indented":            {"{\n  \"a\": [\n    {}\n  ]\n}\n{\n}\n", `1{"a":[{}]} 6{}`, ""},
	"brackets in strings": {`{"}":"\"}\\"}` + "\n{}", `1{"}":"\"}\\"} 2{}`, ""},
	"UTF-16":              {inUTF16(little, "\ufeff{\"a\":\"੽\"}\r\n{}"), `1{"a":"੽"} 2{}`, ""},
	"cut short":           {"{}\n\n{\"a\":", `1{}`, "line 3: invalid JSON at byte 5"},
	"open string":         {"{\"a\":\"b}\n{}\n", "", "line 1: invalid JSON"},
	"an array":            {"[{},\n{}]", "", "line 1: an array; give its objects one after another"},
	"commas":              {"{},\n{}", `1{}`, "line 1: invalid JSON"},
}

func TestSequence(t *testing.T) {
	t.Parallel()
	for name, test := range sequences {
		objects, err := readSequence(strings.NewReader(test.body), "")
		if got := strings.Join(objects, " "); got != test.want || (err != nil) != (test.refusal != "") || err != nil && !strings.HasPrefix(err.Error(), test.refusal) {
			t.Errorf("%s: got %s and %v, want %s and %q", name, got, err, test.want, test.refusal)
		}
	}
}

func TestSequenceAcceptsWhatParseDoes(t *testing.T) {
	t.Parallel()
	for name, test := range accepted {
		objects, err := readSequence(strings.NewReader(test.body), test.charset)
		// For half a pair in UTF-16, Parse writes U+FFFD as an escape and a Sequence as itself.
		if err != nil || len(objects) != 1 || strings.ReplaceAll(objects[0][1:], "\ufffd", `\ufffd`) != test.want {
			t.Errorf("%s: got %q and %v, want %s", name, objects, err, test.want)
		}
	}
}

// In Shift JIS the second byte of 表 is a backslash.
func TestSequenceFindsObjectsInADeclaredCharset(t *testing.T) {
	t.Parallel()
	const body = "{\n\"a\":\"\x95\x5c\"\n}\n{\"a\":\"\x95\x5c\",\"b\":\"}\"}\n{\"a\":\"\x81\"}\n"
	objects, err := readSequence(strings.NewReader(body), "shift_jis")
	if want := []string{`1{"a":"表"}`, `4{"a":"表","b":"}"}`}; !slices.Equal(objects, want) {
		t.Errorf("got %q, want %q", objects, want)
	}
	wantError(t, err, `line 5: the body holds bytes that are not valid in its charset, "shift_jis"`)

	_, err = readSequence(strings.NewReader("{}"), "klingon")
	wantError(t, err, `line 1: Content-Type names the unknown charset "klingon"; send UTF-8`)
}

func TestSequencePassesOnErrors(t *testing.T) {
	t.Parallel()
	broken := errors.New("broken")
	for _, before := range []string{"", "{}\n", `{"a":`} {
		if _, err := readSequence(io.MultiReader(strings.NewReader(before), iotest.ErrReader(broken)), ""); !errors.Is(err, broken) {
			t.Errorf("a failure after %q gives %v", before, err)
		}
	}

	body := strings.NewReader(`{"a":"` + strings.Repeat("x", 1<<20) + `"}`)
	_, err := input.NewSequence(body, "", func(size int) error {
		if size > 100 {
			return broken
		}
		return nil
	}).Next()
	if !errors.Is(err, broken) || body.Len() < 1<<19 {
		t.Errorf("an object that is not allowed gives %v, with %d bytes unread", err, body.Len())
	}
}

// referenceSequence splits UTF-8 with another decoder.
func referenceSequence(body []byte) (objects []string, ok bool) {
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
	for decoder := json.NewDecoder(bytes.NewReader(body)); ; {
		var text json.RawMessage
		if err := decoder.Decode(&text); err != nil {
			return objects, errors.Is(err, io.EOF)
		}
		object, ok := reference(text)
		if !ok {
			return objects, false
		}
		line := 1 + bytes.Count(body[:int(decoder.InputOffset())-len(text)], []byte("\n"))
		objects = append(objects, fmt.Sprint(line, string(object)))
	}
}

func FuzzSequence(f *testing.F) {
	for _, test := range sequences {
		f.Add([]byte(test.body), "")
	}
	for _, test := range accepted {
		f.Add([]byte(test.body), test.charset)
	}
	for _, test := range refused {
		f.Add([]byte(test.body), test.charset)
	}
	f.Fuzz(func(t *testing.T, body []byte, charset string) {
		got, err := readSequence(bytes.NewReader(body), charset)
		if _, ok := errors.AsType[*input.Error](err); err != nil && (!ok || !utf8.ValidString(err.Error())) {
			t.Fatalf("the error %q is not an *Error in valid UTF-8", err)
		}
		if trickled, trickleErr := readSequence(iotest.OneByteReader(bytes.NewReader(body)), charset); !slices.Equal(trickled, got) || fmt.Sprint(trickleErr) != fmt.Sprint(err) {
			t.Errorf("byte by byte it gives %q (%v), and at once %q (%v)", trickled, trickleErr, got, err)
		}

		// Parse takes a byte-order mark before any object, as in files that were joined.
		if charset != "" || !utf8.Valid(body) || bytes.LastIndex(body, []byte("\ufeff")) > 0 {
			return
		}
		if want, ok := referenceSequence(body); ok != (err == nil) || !slices.Equal(got, want) {
			t.Errorf("got %q (%v), want %q (%t)", got, err, want, ok)
		}
	})
}

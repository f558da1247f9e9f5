package input_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/rookery-store/rookery/internal/request/input"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		encoded = order.AppendUint16(encoded, unit)
	}
	return string(encoded)
}

func nested(depth int) string {
	return `{"a":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
}

const clean = `{"z":"é 😀","a":[1.10,9007199254740995,"\u0000<\/"]}`

var (
	little, big = binary.LittleEndian, binary.BigEndian

	accepted = map[string]struct{ body, charset, want string }{
		"clean":                  {clean, "", clean},
		"UTF-8 named":            {clean, "UTF-8", clean},
		"UTF-8 mark":             {"\ufeff" + clean, "", clean},
		"UTF-16LE mark":          {inUTF16(little, "\ufeff"+clean+"\r\n"), "", clean},
		"UTF-16BE mark":          {inUTF16(big, "\ufeff"+clean), "", clean},
		"a mark beats a charset": {inUTF16(little, "\ufeff"+clean), "utf-8", clean},
		"UTF-16LE named":         {inUTF16(little, clean), "utf-16", clean},
		"UTF-16BE named":         {inUTF16(big, clean), "UTF-16BE", clean},
		"Latin-1":                {"{\"a\":\"caf\xe9\"}", "ISO-8859-1", `{"a":"café"}`},
		"Shift JIS":              {"{\"a\":\"\x95\x5c\"}", "shift_jis", `{"a":"表"}`},
		"CRLF and indentation":   {"\r\n{\r\n\t\"a\" : [ 1 ,\r\n    \" \" ]\r\n}\r\n", "", `{"a":[1," "]}`},
		"high surrogate":         {`{"a":"ok\ud83d"}`, "", `{"a":"ok\ufffd"}`},
		"low surrogate":          {`{"a":"\uDE00ok"}`, "", `{"a":"\ufffdok"}`},
		"half, then a pair":      {`{"a":"\ud83d\ud83d\ude00"}`, "", `{"a":"\ufffd\ud83d\ude00"}`},
		"half in a name":         {`{"\ud83d":1}`, "", `{"\ufffd":1}`},
		"half in UTF-16":         {inUTF16(big, "\ufeff{\"a\":\"") + "\xd8\x3d" + inUTF16(big, `"}`), "", `{"a":"\ufffd"}`},
		"not an escape":          {`{"a":"\\ud83d"}`, "", `{"a":"\\ud83d"}`},
		"deepest":                {nested(256), "", nested(256)},
		"brackets in a string":   {`{"a":"` + strings.Repeat("[", 300) + `"}`, "", `{"a":"` + strings.Repeat("[", 300) + `"}`},
		"one name, two objects":  {`{"a":{"a":1},"b":{"a":2}}`, "", `{"a":{"a":1},"b":{"a":2}}`},
	}

	refused = map[string]struct{ body, charset, want string }{
		"empty":               {" \r\n", "", "the body is empty; send a JSON object"},
		"only a mark":         {"\ufeff", "", "the body is empty; send a JSON object"},
		"array":               {`[]`, "", "the body must be a JSON object"},
		"gzip":                {"\x1f\x8b\x08\x00", "", "the body is compressed; unpack it, or send Content-Encoding: gzip"},
		"invalid UTF-8":       {"{\"a\":\"caf\xe9\"}", "", "invalid JSON at byte 9: invalid UTF-8 (0xe9); send UTF-8, or name the charset in Content-Type"},
		"duplicate key":       {`{"a":1,"a":2}`, "", `invalid JSON at byte 7: duplicate key "a"`},
		"duplicate, nested":   {`{ "m": [ {"a/b":1, "a\/b":2} ] }`, "", `invalid JSON at byte 19: duplicate key "a/b"`},
		"line comment":        {"{\"a\":1, // why\n\"b\":2}", "", "invalid JSON at byte 8: comments are not allowed"},
		"block comment":       {`{"a": /* why */ 1}`, "", "invalid JSON at byte 6: comments are not allowed"},
		"leading comment":     {"# why\n{}", "", "invalid JSON at byte 0: comments are not allowed"},
		"trailing comment":    {"{} // why", "", "invalid JSON at byte 3: comments are not allowed"},
		"comma in an object":  {`{"a":1,}`, "", "invalid JSON at byte 7: trailing comma"},
		"comma in an array":   {"{\"a\":[1,\n]}", "", "invalid JSON at byte 9: trailing comma"},
		"text after":          {`{"a":1} x`, "", "invalid JSON at byte 8: trailing text after the value"},
		"two values":          {"{}\n{}", "", "invalid JSON at byte 3: trailing text after the value"},
		"extra brace":         {"{}}", "", "invalid JSON at byte 2: trailing text after the value"},
		"cut short":           {`{"a":"b`, "", "invalid JSON at byte 7: the body ends before the value does"},
		"single quotes":       {`{'a':1}`, "", `invalid JSON at byte 1: invalid character '\'' at start of string (expecting '"')`},
		"NaN":                 {`{"a": NaN}`, "", "invalid JSON at byte 6: JSON has no NaN or Infinity; send null or a string"},
		"infinity":            {`{"a":[-Infinity]}`, "", "invalid JSON at byte 7: JSON has no NaN or Infinity; send null or a string"},
		"code fence":          {"```json\n{}\n```", "", "invalid JSON at byte 0: a Markdown code fence; send only the JSON inside it"},
		"too deep":            {nested(257), "", "invalid JSON at byte 260: nesting is deeper than 256 levels"},
		"UTF-16, unmarked":    {inUTF16(little, clean), "", "the body looks like UTF-16 without a byte-order mark; send UTF-8, or name the charset in Content-Type"},
		"UTF-16, odd":         {"\xff\xfe{\x00}", "", "the body is marked as UTF-16 but has an odd number of bytes"},
		"UTF-32":              {"\xff\xfe\x00\x00{\x00\x00\x00", "", "the body is UTF-32; send UTF-8"},
		"unknown charset":     {clean, "klingon", `Content-Type names the unknown charset "klingon"; send UTF-8`},
		"not in that charset": {"{\"a\":\"\x81\"}", "shift_jis", `the body holds bytes that are not valid in its charset, "shift_jis"`},
	}
)

func TestParseAccepts(t *testing.T) {
	for name, test := range accepted {
		t.Run(name, func(t *testing.T) {
			doc, err := input.Parse([]byte(test.body), test.charset)
			if err != nil {
				t.Fatal(err)
			}
			if string(doc.Raw) != test.want {
				t.Errorf("got %s, want %s", doc.Raw, test.want)
			}
		})
	}
}

func TestParseRefuses(t *testing.T) {
	for name, test := range refused {
		t.Run(name, func(t *testing.T) {
			_, err := input.Parse([]byte(test.body), test.charset)
			wantError(t, err, test.want)
		})
	}
}

// wantError takes "" for no error.
func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil && want == "" {
		return
	}
	if _, ok := errors.AsType[*input.Error](err); !ok || err.Error() != want {
		t.Errorf("got  %v\nwant %s", err, want)
	}
}

func parse(t *testing.T, body string) *input.Document {
	t.Helper()
	doc, err := input.Parse([]byte(body), "")
	if err != nil {
		t.Fatal(err)
	}
	return doc
}

func TestRefuseMended(t *testing.T) {
	for body, want := range map[string]string{
		`{"version":{"a":["ok\ud83d","\ud83d"]}}`:      "version holds half a surrogate pair at byte 20",
		`{"\u0076ersion":{"a":1,"\ud83d":2}}`:          "version holds half a surrogate pair at byte 24",
		`{"version":"\ud83d\ude00\ufffd"}`:             "",
		`{"version":{},"description":"\ud83d"}`:        "",
		`{"x":{"a":1,"version":"\ud83d"},"version":1}`: "",
	} {
		doc := parse(t, body)
		doc.RefuseRepaired("version")
		wantError(t, doc.Err(), want)
	}
}

// With a search through the earlier keys for each new one, this would take minutes.
func TestDuplicateAmongManyKeys(t *testing.T) {
	body := []byte("{")
	for i := range 199_999 {
		body = fmt.Appendf(body, `"%d":0,`, i)
	}
	_, err := input.Parse(fmt.Appendf(nil, `%s"199998":0}`, body), "")
	wantError(t, err, fmt.Sprintf(`invalid JSON at byte %d: duplicate key "199998"`, len(body)))

	parse(t, string(body)+`"a":0}`)
	_, err = input.Parse(fmt.Appendf(nil, `%s"a":0,"b":0}`, body), "")
	wantError(t, err, fmt.Sprintf("invalid JSON at byte %d: an object has more than 200000 members", len(body)+len(`"a":0,"b"`)))
}

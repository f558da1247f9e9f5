package input_test

import (
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/request/input"
)

func TestUint(t *testing.T) {
	const rule = "n must be an integer from 1 to 1099511627776, not "
	for _, test := range []struct {
		value   string
		want    uint64
		refusal string
	}{
		{"41", 41, ""},
		{"41.0", 41, ""},
		{"1e6", 1e6, ""},
		{"1099511627776", 1 << 40, ""},
		{"1099511627777", 0, rule + "1099511627777"},
		{"0", 0, rule + "0"},
		{"-1", 0, rule + "-1"},
		{"41.5", 0, rule + "41.5"},
		{`"41"`, 0, rule + "a string"},
		{"null", 0, rule + "null"},
		{"[41]", 0, rule + "an array"},
		{"{}", 0, rule + "an object"},
		{strings.Repeat("9", 1000), 0, rule + strings.Repeat("9", 40)},
	} {
		doc := parse(t, `{"unknown":[],"n":`+test.value+`}`)
		if got := doc.Get("n").Uint(1, 1<<40); got != test.want {
			t.Errorf("%s is %d, want %d", test.value, got, test.want)
		}
		wantError(t, doc.Err(), test.refusal)
	}
}

func TestRefusalNamesTheField(t *testing.T) {
	const body = `{"text":"é😀","flag":true,"m":{"parts":[{"type":"a"},{"type":7},{}]}}`
	for want, read := range map[string]func(*input.Document){
		"absent is required: a string":             func(d *input.Document) { d.Get("absent").Text() },
		"text must be true or false, not a string": func(d *input.Document) { d.Get("text").Bool() },
		"text must have 3 to 9 characters, not 2":  func(d *input.Document) { d.Get("text").TextOfLength(3, 9) },
		"text must have 0 to 1 characters, not 2":  func(d *input.Document) { d.Get("text").TextOfLength(0, 1) },
		"m must be an array, not an object":        func(d *input.Document) { d.Get("m").Elements() },
		"flag must be an object, not true":         func(d *input.Document) { d.Get("flag").Object().Get("later").Text() },
		"m.parts[1].type must be a string, not 7": func(d *input.Document) {
			for part := range d.Get("m").Object().Get("parts").Elements() {
				part.Object().Get("type").Text()
			}
		},
	} {
		doc := parse(t, body)
		read(doc)
		wantError(t, doc.Err(), want)
	}
}

func TestGetters(t *testing.T) {
	doc := parse(t, `{"t\u0065xt":"é\ud83d\ude00","yes":true,"no":false,"null":null}`)
	if got := doc.Get("text").TextOfLength(2, 2); got != "é😀" {
		t.Errorf("text is %q", got)
	}
	if !doc.Get("yes").Bool() || doc.Get("no").Bool() {
		t.Error("true and false are misread")
	}
	if null, absent := doc.Get("null"), doc.Get("absent"); !null.IsPresent() || null.IsSet() || absent.IsPresent() || absent.IsSet() || !doc.Get("no").IsSet() {
		t.Error("null, absent and false are not told apart")
	}
	wantError(t, doc.Err(), "")
}

func TestCheckGuardName(t *testing.T) {
	for _, guard := range []string{"if_version", "expectedCurrentVersionId"} {
		for _, name := range []string{
			"ifVersion", "if-version", "IF_VERSION", "if_vresion", "if_versn", "If-Match", "expected_version",
			"expected_current_version_id", "expectedCurrentVersionID", "expectedCurrentVersion", "expctedCurentVersionId",
		} {
			wantError(t, input.CheckGuardName(name, guard), `"`+name+`" looks like a guard and would be ignored; the guard here is `+guard)
		}
		for _, name := range []string{guard, "", "version", "targetVersion", "versionId", "extractPath", "expiresAt", "iframe_url", "metadata"} {
			wantError(t, input.CheckGuardName(name, guard), "")
		}
	}
	wantError(t, input.CheckGuardName("if_version", ""), `"if_version" looks like a guard, and none is read here`)
}

func TestQuoteIsShortAndPrintable(t *testing.T) {
	if got, want := input.Quote("\x1b\n"+strings.Repeat("a", 1000)), `"\x1b\n`+strings.Repeat("a", 298)+`"...`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

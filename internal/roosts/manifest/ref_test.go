package manifest_test

import (
	"math"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

func TestParseRef(t *testing.T) {
	id, digits := hashOf("test").String(), strings.Repeat("1", 64)
	for text, want := range map[string]manifest.Ref{
		"3": {Number: 3}, "#3": {Number: 3}, "v3": {Number: 3}, "V30": {Number: 30}, "99999999999999999999": {Number: math.MaxUint64},
		"current": {Alias: manifest.Current}, "previous": {Alias: manifest.Previous}, "first": {Alias: manifest.First},
		id: {ID: id}, "vrs_" + id: {ID: id}, "vrs_8d969eef": {ID: "8d969eef"}, digits: {ID: digits},
	} {
		if got, ok := manifest.ParseRef(text); got != want || !ok {
			t.Errorf("%q is %+v, %t; want %+v", text, got, ok, want)
		}
	}
	for _, text := range []string{"", "0", "03", "-1", "+1", "3.0", "v", "v0", "v#3", " 3", "3\n", "latest", "Current", "vrs_", id[1:], id + "0", strings.ToUpper(id)} {
		if got, ok := manifest.ParseRef(text); ok {
			t.Errorf("%q was taken for %+v", text, got)
		}
	}
}

func TestParseHash(t *testing.T) {
	const text = "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08"
	if got, ok := manifest.ParseHash(text); got != hashOf("test") || !ok || got.String() != text {
		t.Errorf("got %s, %t", got, ok)
	}
	for _, bad := range []string{"", text[1:], text + "00", "sha256:" + text, strings.ToUpper(text), text[1:] + "g"} {
		if _, ok := manifest.ParseHash(bad); ok {
			t.Errorf("%q was accepted", bad)
		}
	}
}

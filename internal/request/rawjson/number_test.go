package rawjson_test

import (
	"math"
	"math/big"
	"regexp"
	"strconv"
	"testing"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

var (
	integers = map[string]uint64{
		"0": 0, "-0": 0, "0.0e99999999999999999999": 0, "41": 41, "41.0": 41, "4.1e1": 41, "4100E-2": 41, "1e+6": 1e6, "0.001e3": 1,
		"9007199254740993.0": 9007199254740993, "1e19": 1e19, "18446744073709551615": math.MaxUint64,
	}
	notIntegers = []string{
		"", "null", `"41"`, "41.5", "-1", "-1.0", "1e-1", "41.00000000000000000001",
		"18446744073709551616", "2e19", "1e20", "1e99999999999999999999", "1e-99999999999999999999",
	}
	survives = map[string]bool{
		"0.1": true, "1.10": true, "-0": true, "1e23": true, "9007199254740992": true, "5e-324": true, "1.7976931348623157e308": true,
		"9007199254740993": false, "0.10000000000000000001": false, "1e400": false, "1e-400": false,
		// A float64 holds 2^60 exactly, but its shortest form has other digits.
		"1152921504606846976": false,
	}
)

func TestUint(t *testing.T) {
	for text, want := range integers {
		if got, ok := rawjson.Value(text).Uint(); got != want || !ok {
			t.Errorf("%s is %d, %t; want %d", text, got, ok, want)
		}
	}
	for _, text := range notIntegers {
		if got, ok := rawjson.Value(text).Uint(); ok {
			t.Errorf("%s was taken for %d", text, got)
		}
	}
}

func TestSurvivesFloat(t *testing.T) {
	for text, want := range survives {
		if got := rawjson.Value(text).SurvivesFloat(); got != want {
			t.Errorf("%s: %t, want %t", text, got, want)
		}
	}
}

func FuzzNumber(f *testing.F) {
	for text := range integers {
		f.Add(text)
	}
	for text := range survives {
		f.Add(text)
	}
	// Longer exponents are more than math/big will expand.
	number := regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d{1,3})?$`)
	f.Fuzz(func(t *testing.T, text string) {
		if !number.MatchString(text) {
			return
		}
		exact, _ := new(big.Rat).SetString(text)
		n, ok := rawjson.Value(text).Uint()
		if want := exact.IsInt() && exact.Num().IsUint64(); ok != want || ok && n != exact.Num().Uint64() {
			t.Errorf("%s is %d, %t", text, n, ok)
		}
		nearest, _ := exact.Float64()
		written, finite := new(big.Rat).SetString(strconv.FormatFloat(nearest, 'g', -1, 64))
		if got, want := rawjson.Value(text).SurvivesFloat(), finite && written.Cmp(exact) == 0; got != want {
			t.Errorf("%s survives: %t, want %t", text, got, want)
		}
	})
}

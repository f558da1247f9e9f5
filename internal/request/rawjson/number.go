package rawjson

import (
	"strconv"
	"strings"
)

// decimal is the exact value of a JSON number: digits × 10^exponent, with no
// zero at either end of digits. Equal values compare equal.
type decimal struct {
	negative bool
	digits   string
	exponent int64
}

func (v Value) decimal() decimal {
	text, negative := strings.CutPrefix(string(v), "-")
	var exponent int64
	if e := strings.IndexAny(text, "eE"); e >= 0 {
		// An exponent out of range saturates, which is still far outside what any caller accepts.
		exponent, _ = strconv.ParseInt(text[e+1:], 10, 40)
		text = text[:e]
	}
	whole, fraction, _ := strings.Cut(text, ".")
	padded := strings.TrimLeft(whole+fraction, "0")
	digits := strings.TrimRight(padded, "0")
	if digits == "" {
		return decimal{}
	}
	return decimal{negative, digits, exponent - int64(len(fraction)) + int64(len(padded)-len(digits))}
}

// Uint returns the value of a number that is exactly a non-negative integer,
// however it is written: 41, 41.0 or 4.1e1.
func (v Value) Uint() (uint64, bool) {
	if !v.IsNumber() {
		return 0, false
	}
	if n, err := strconv.ParseUint(string(v), 10, 64); err == nil {
		return n, true
	}
	d := v.decimal()
	if d.negative || d.exponent < 0 || d.exponent > 19 {
		return 0, false
	}
	n, err := strconv.ParseUint("0"+d.digits+strings.Repeat("0", int(d.exponent)), 10, 64)
	return n, err == nil
}

// SurvivesFloat reports whether a number keeps its value when it is read as a
// float64 and written back in the shortest form, as RFC 8785 does.
func (v Value) SurvivesFloat() bool {
	f, err := strconv.ParseFloat(string(v), 64)
	return err == nil && Value(strconv.AppendFloat(nil, f, 'e', -1, 64)).decimal() == v.decimal()
}

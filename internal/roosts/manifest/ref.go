package manifest

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

// The aliases that a Ref can hold.
const (
	Current  = "current"
	Previous = "previous"
	First    = "first"
)

// RefForms describes what ParseRef accepts, for error messages.
const RefForms = "a version id, a positive number (3, v3 or #3), current, previous or first"

// Ref refers to a version of a roost. Exactly one field is set.
type Ref struct {
	Alias  string `cbor:"1,keyasint,omitempty"`
	Number uint64 `cbor:"2,keyasint,omitempty"`
	// ID is lowercase hex. In the legacy form it may be too short to be any version's.
	ID string `cbor:"3,keyasint,omitempty"`
}

var (
	idRef     = regexp.MustCompile(`^(?:[0-9a-f]{64}|vrs_[0-9a-f]{1,64})$`)
	numberRef = regexp.MustCompile(`^[vV#]?([1-9][0-9]*)$`)
)

// ParseRef reads any of RefForms.
func ParseRef(text string) (Ref, bool) {
	if text == Current || text == Previous || text == First {
		return Ref{Alias: text}, true
	}
	if idRef.MatchString(text) {
		return Ref{ID: TrimLegacyPrefix(text)}, true
	}
	match := numberRef.FindStringSubmatch(text)
	if match == nil {
		return Ref{}, false
	}
	n, err := strconv.ParseUint(match[1], 10, 64)
	if err != nil {
		n = math.MaxUint64 // well formed, and beyond any history
	}
	return Ref{Number: n}, true
}

// TrimLegacyPrefix turns the vrs_ form of a version id into the bare one.
func TrimLegacyPrefix(id string) string { return strings.TrimPrefix(id, "vrs_") }

func (r Ref) String() string {
	if r.Number > 0 {
		return strconv.FormatUint(r.Number, 10)
	}
	return r.Alias + r.ID
}

package input

import "strings"

// CheckGuardName refuses a name that looks like a concurrency guard but is not
// the one the route reads, which is "" where it reads none. Ignoring such a
// name would turn a guarded write into an unguarded one.
func CheckGuardName(name, guard string) error {
	switch {
	case name == guard || !looksLikeGuard(name):
		return nil
	case guard == "":
		return &Error{Reason: Quote(name) + " looks like a guard, and none is read here"}
	}
	return &Error{Reason: Quote(name) + " looks like a guard and would be ignored; the guard here is " + guard}
}

var separators = strings.NewReplacer("_", "", "-", "", " ", "", ".", "")

// Misspells reports whether name differs from want, but only in case and separators.
func Misspells(name, want string) bool {
	return name != want && strings.EqualFold(separators.Replace(name), separators.Replace(want))
}

func looksLikeGuard(name string) bool {
	if len(name) < len("ifversn") || len(name) > 40 {
		return false
	}
	name = separators.Replace(strings.ToLower(name))
	switch {
	case strings.HasPrefix(name, "if"):
		return name == "ifmatch" || strings.Contains(name, "version") || editDistance(name, "ifversion") <= 2
	case strings.HasPrefix(name, "ex"):
		return strings.HasPrefix(name, "expect") && (strings.Contains(name, "version") || strings.Contains(name, "current")) ||
			editDistance(name, "expectedcurrentversionid") <= 3
	}
	return false
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// Package terminal keeps other people's text from acting on a terminal.
package terminal

import (
	"strconv"
	"strings"
	"unicode"
)

// Line returns text with control characters, line breaks included, and the marks
// that reorder a line written as escapes.
func Line(text string) string {
	var safe strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			safe.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}

// Block is Line for text of several lines, each of which it indents, so that
// none can pass for the program's own.
func Block(text string) string {
	var safe strings.Builder
	for line := range strings.Lines(text) {
		safe.WriteString("  " + Line(strings.ReplaceAll(strings.TrimRight(line, "\r\n"), "\t", "    ")) + "\n")
	}
	return safe.String()
}

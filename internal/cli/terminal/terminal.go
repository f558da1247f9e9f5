// Package terminal keeps other people's text from acting on a terminal.
package terminal

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

func acts(r rune) bool {
	return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// JSON returns the same JSON value, with escapes also for the characters that
// JSON lets stand in a string and Line does not.
func JSON(text []byte) []byte {
	safe := make([]byte, 0, len(text)+1)
	for _, r := range string(text) {
		if r > '~' && acts(r) {
			safe = fmt.Appendf(safe, `\u%04x`, r)
		} else {
			safe = utf8.AppendRune(safe, r)
		}
	}
	return safe
}

// Line returns text with control characters, line breaks included, and the marks
// that reorder a line written as escapes.
func Line(text string) string {
	var safe strings.Builder
	for _, r := range text {
		if acts(r) {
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

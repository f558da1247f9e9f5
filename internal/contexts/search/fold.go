package search

import (
	"bytes"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// folds has the folded form of each character of the first plane that has another. A table is
// several times as fast as a Caser, and keeps each character's folding apart for unfoldedOffset.
var folds = sync.OnceValue(func() *[1 << 16]string {
	var table [1 << 16]string
	fold := cases.Fold()
	for r := range rune(len(table)) {
		// A full-width letter is the same letter, and a ligature its two.
		text := string(r)
		if folded := fold.String(norm.NFKC.String(text)); folded != text {
			table[r] = folded
		}
	}
	for _, r := range "İı" { // whose other case depends on the language
		table[r] = "i"
	}
	return &table
})

func appendFolded(dst, text []byte) []byte {
	table := folds()
	for at := 0; at < len(text); {
		if c := text[at]; c < utf8.RuneSelf {
			if 'A' <= c && c <= 'Z' {
				c += 'a' - 'A'
			}
			dst = append(dst, c)
			at++
			continue
		}
		r, size := utf8.DecodeRune(text[at:])
		switch {
		case int(r) >= len(table):
			dst = utf8.AppendRune(dst, unicode.ToLower(r))
		case table[r] != "":
			dst = append(dst, table[r]...)
		default:
			dst = append(dst, text[at:at+size]...)
		}
		at += size
	}
	return dst
}

// compose joins letters and their accents, which some systems write apart.
func compose(text []byte) []byte {
	// The usual accents begin with these bytes: the combining marks, those of kana, and Hangul's jamo.
	for _, start := range [...]string{"\xcc", "\xcd", "\xe3\x82\x99", "\xe3\x82\x9a", "\xe1\x85"} {
		if bytes.Contains(text, []byte(start)) {
			return norm.NFC.Bytes(text)
		}
	}
	return text
}

// unfoldedOffset returns where in a text the character is that has an offset in the folded text.
func unfoldedOffset(text []byte, folded int) (at int) {
	var buffer [64]byte
	for at < len(text) && folded > 0 {
		_, size := utf8.DecodeRune(text[at:])
		folded -= len(appendFolded(buffer[:0], text[at:at+size]))
		at += size
	}
	return at
}

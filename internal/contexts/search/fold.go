package search

import (
	"bytes"
	"encoding/binary"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// folds has the folded form of each character of the first plane, as up to seven bytes of UTF-8
// below their count. A table is many times as fast as a Caser, and keeps each character's folding
// apart for unfoldedOffset.
var folds = sync.OnceValue(func() *[1 << 16]uint64 {
	var table [1 << 16]uint64
	fold := cases.Fold()
	for r := range rune(len(table)) {
		// A full-width letter is the same letter, and a ligature its two.
		folded := fold.String(norm.NFKC.String(string(r)))
		if r == 'İ' || r == 'ı' { // whose other case depends on the language
			folded = "i"
		} else if len(folded) > 7 {
			folded = string(r)
		}
		var packed [8]byte
		packed[7] = byte(copy(packed[:], folded))
		table[r] = binary.LittleEndian.Uint64(packed[:])
	}
	return &table
})

func appendFolded(dst, text []byte) []byte {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	table := folds()
	for len(text) > 0 {
		if len(text) >= 8 && binary.LittleEndian.Uint64(text)&highs == 0 {
			// Eight ASCII characters at once: the sums set a byte's high bit from A on, and after Z.
			chars := binary.LittleEndian.Uint64(text)
			capitals := (chars + ones*(0x80-'A')) &^ (chars + ones*(0x7f-'Z')) & highs
			dst = binary.LittleEndian.AppendUint64(dst, chars|capitals>>2)
			text = text[8:]
			continue
		}
		r, size := utf8.DecodeRune(text)
		if int(r) < len(table) {
			dst = binary.LittleEndian.AppendUint64(dst, table[r])[:len(dst)+int(table[r]>>56)]
		} else {
			dst = utf8.AppendRune(dst, unicode.ToLower(r))
		}
		text = text[size:]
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
	var buffer [8]byte
	for at < len(text) && folded > 0 {
		_, size := utf8.DecodeRune(text[at:])
		folded -= len(appendFolded(buffer[:0], text[at:at+size]))
		at += size
	}
	return at
}

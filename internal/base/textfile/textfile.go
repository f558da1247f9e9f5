// Package textfile reads the small files that people write in an editor or a shell.
package textfile

import (
	"bytes"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Read returns a file as UTF-8 with line feeds and no byte-order marks. It takes UTF-16, which
// PowerShell writes, and UTF-32. Other bytes are left as they are.
func Read(path string) (string, error) {
	content, err := os.ReadFile(path)
	if from := wideEncoding(content); from != nil && err == nil {
		content, err = from.NewDecoder().Bytes(content)
	}
	// Files that were joined have a mark in the middle.
	return strings.NewReplacer("\ufeff", "", "\r\n", "\n", "\r", "\n").Replace(string(content)), err
}

// OrWindows1252 decodes text that is not UTF-8 as Windows-1252.
func OrWindows1252(text string) string {
	if !utf8.ValidString(text) {
		text, _ = charmap.Windows1252.NewDecoder().String(text) // every byte has a character
	}
	return text
}

func wideEncoding(content []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(content, []byte(mark)) }
	zero := bytes.IndexByte(content, 0)
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case zero < 0 || len(content)%2 == 1:
		return nil
	case zero%2 == 0: // without a mark, the high byte of an ASCII character shows the order
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
}

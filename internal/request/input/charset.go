package input

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
)

// The byte-order marks.
var (
	markUTF8    = []byte("\xef\xbb\xbf")
	markUTF16LE = []byte("\xff\xfe")
	markUTF16BE = []byte("\xfe\xff")
)

// toUTF8 decodes body as its byte-order mark says, else as the declared
// charset, else as UTF-8. It never guesses.
func toUTF8(body []byte, charset string) ([]byte, error) {
	switch {
	case bytes.HasPrefix(body, markUTF8):
		return checkUTF8(body[3:])
	case bytes.HasPrefix(body, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(body, []byte("\x00\x00\xfe\xff")):
		return nil, &Error{Reason: "the body is UTF-32; send UTF-8"}
	case bytes.HasPrefix(body, []byte("\x1f\x8b")):
		return nil, &Error{Reason: "the body is compressed; unpack it, or send Content-Encoding: gzip"}
	case bytes.HasPrefix(body, markUTF16LE):
		return fromUTF16(body[2:], binary.LittleEndian)
	case bytes.HasPrefix(body, markUTF16BE):
		return fromUTF16(body[2:], binary.BigEndian)
	}

	switch {
	case namesUTF8(charset):
		if len(body) >= 2 && (body[0] == 0 || body[1] == 0) {
			return nil, &Error{Reason: "the body looks like UTF-16 without a byte-order mark; send UTF-8, or name the charset in Content-Type"}
		}
		return checkUTF8(body)
	case namesUTF16(charset):
		// JSON opens with an ASCII character, whose zero byte shows the order.
		if len(body) > 0 && body[0] == 0 {
			return fromUTF16(body, binary.BigEndian)
		}
		return fromUTF16(body, binary.LittleEndian)
	}

	encoding, err := htmlindex.Get(charset)
	if err != nil {
		return nil, &Error{Reason: "Content-Type names the unknown charset " + Quote(charset) + "; send UTF-8"}
	}
	text, err := encoding.NewDecoder().Bytes(body)
	if err != nil || bytes.ContainsRune(text, utf8.RuneError) {
		return nil, notInCharset(charset)
	}
	return text, nil
}

func namesUTF8(charset string) bool {
	return slices.Contains([]string{"", "utf-8", "utf8", "ascii", "us-ascii"}, strings.ToLower(charset))
}

func namesUTF16(charset string) bool {
	return slices.Contains([]string{"utf-16", "utf-16le", "utf-16be"}, strings.ToLower(charset))
}

func notInCharset(charset string) *Error {
	return &Error{Reason: "the body holds bytes that are not valid in its charset, " + Quote(charset)}
}

func checkUTF8(text []byte) ([]byte, error) {
	if utf8.Valid(text) {
		return text, nil
	}
	for at := 0; ; {
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size == 1 {
			return nil, errorAt(at, fmt.Sprintf("invalid UTF-8 (0x%02x); send UTF-8, or name the charset in Content-Type", text[at]))
		}
		at += size
	}
}

// fromUTF16 writes an unpaired surrogate as a JSON escape, so that it meets the
// same rule as one that was sent escaped. A library decoder would hide it.
func fromUTF16(body []byte, order binary.ByteOrder) ([]byte, error) {
	if len(body)%2 != 0 {
		return nil, &Error{Reason: "the body is marked as UTF-16 but has an odd number of bytes"}
	}
	text := make([]byte, 0, len(body)/2)
	for ; len(body) > 0; body = body[2:] {
		r := rune(order.Uint16(body))
		if utf16.IsSurrogate(r) && len(body) >= 4 {
			if pair := utf16.DecodeRune(r, rune(order.Uint16(body[2:]))); pair != utf8.RuneError {
				r, body = pair, body[2:]
			}
		}
		if utf16.IsSurrogate(r) {
			text = fmt.Appendf(text, `\u%04x`, r)
		} else {
			text = utf8.AppendRune(text, r)
		}
	}
	return text, nil
}

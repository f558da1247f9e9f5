package input

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/rookery-store/rookery/internal/base/bulk"
)

// Sequence reads JSON objects that follow each other, one to a line or indented,
// and holds only one at a time.
type Sequence struct {
	// Line is where the latest object began, from 1.
	Line int

	in *bufio.Reader
	// charset is left for Parse to judge. legacy is one that in has decoded, with
	// U+FFFD for the bytes that are not valid in it.
	charset, legacy string
	newlines        int
	// allow is asked before an object's text grows to a size.
	allow func(size int) error
}

// NewSequence decodes body as Parse would. An error from allow ends the reading.
func NewSequence(body io.Reader, charset string, allow func(size int) error) *Sequence {
	in := bufio.NewReaderSize(body, 32<<10)
	start, _ := in.Peek(3) // Next meets the error again
	var decoder transform.Transformer
	var legacy string
	switch {
	case bytes.HasPrefix(start, markUTF8):
		_, _ = in.Discard(3) // they have been peeked
		charset = ""
	case bytes.HasPrefix(start, markUTF16LE), bytes.HasPrefix(start, markUTF16BE):
		decoder = unicode.BOMOverride(transform.Nop)
	case namesUTF16(charset):
		order := unicode.Endianness(len(start) == 0 || start[0] != 0) // true is little-endian
		decoder = unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder()
	case !namesUTF8(charset):
		// Before the objects are told apart, because a character's second byte can be a backslash.
		if encoding, err := htmlindex.Get(charset); err == nil {
			decoder, legacy = encoding.NewDecoder(), charset
		}
	}
	if decoder != nil {
		in = bufio.NewReaderSize(transform.NewReader(in, decoder), 32<<10)
		charset = ""
	}
	return &Sequence{in: in, charset: charset, legacy: legacy, allow: allow}
}

// Next returns the next object, or io.EOF after the last.
func (s *Sequence) Next() (*Document, error) {
	var text []byte
	var value extent
	for ended := false; !ended; {
		_, err := s.in.Peek(1)
		if errors.Is(err, io.EOF) && len(text) > 0 {
			break
		} else if err != nil {
			return nil, err
		}
		buffered, _ := s.in.Peek(s.in.Buffered()) // cannot fail
		start := 0
		if len(text) == 0 {
			start = len(buffered) - len(bytes.TrimLeft(buffered, whiteSpace))
			s.Line = 1 + s.newlines + bytes.Count(buffered[:start], []byte("\n"))
			if bytes.HasPrefix(buffered[start:], []byte("[")) {
				return nil, &Error{Reason: "an array; give its objects one after another, as jq -c '.[]' does"}
			}
		}
		var n int
		n, ended = value.scan(buffered[start:])
		if err := s.allow(len(text) + n); err != nil {
			return nil, err
		}
		text = append(bulk.Grow(text, n), buffered[start:start+n]...)
		s.newlines += bytes.Count(buffered[:start+n], []byte("\n"))
		_, _ = s.in.Discard(start + n) // they have been peeked
	}
	if s.legacy != "" && bytes.ContainsRune(text, utf8.RuneError) {
		return nil, notInCharset(s.legacy)
	}
	return Parse(text, s.charset)
}

// extent finds where a value ends. It ends anything that cannot be an object at
// the line break, and leaves it to Parse to say what is wrong.
type extent struct {
	depth             int
	inString, escaped bool
}

func (e *extent) scan(text []byte) (n int, ended bool) {
	for i, c := range text {
		switch {
		case c == '\n' && (e.inString || e.depth == 0):
			return i + 1, true
		case e.escaped:
			e.escaped = false
		case e.inString:
			e.inString, e.escaped = c != '"', c == '\\'
		case c == '"':
			e.inString = true
		case c == '{' || c == '[':
			e.depth++
		case c == '}' || c == ']':
			e.depth--
			if e.depth <= 0 {
				return i + 1, true
			}
		}
	}
	return len(text), false
}

package message

import (
	"slices"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/tiktoken-go/tokenizer/codec"

	"github.com/rookery-store/rookery/internal/rawjson"
)

const (
	// mediaTokens is the flat cost of an inline image or file. Providers charge
	// for these by pixels or pages, never by the length of their base64.
	mediaTokens = 1200
	// pieceBytes bounds the text given to the tokenizer at once, whose memory
	// grows with the longest word.
	pieceBytes = 16 << 10
	// mediaDepth bounds the search for media, which scans a part once per level.
	mediaDepth = 16
)

var o200k = sync.OnceValue(codec.NewO200kBase)

func estimate(parts rawjson.Value) uint64 {
	var tokens uint64
	for _, part := range parts.Elements() {
		kind, text := part.Get("type"), part.Get("text")
		if text.IsString() && (kind.Is("text") || kind.Is("input_text") || kind.Is("output_text")) {
			tokens += countText(text.Text())
			continue
		}
		var c partCounter
		c.write(part, 0)
		tokens += c.media*mediaTokens + countText(string(c.text))
	}
	return tokens
}

func countText(text string) uint64 {
	var tokens uint64
	for text != "" {
		piece := text[:pieceEnd(text)]
		n, err := o200k().Count(piece)
		if err != nil {
			n = len(piece) // no token is shorter than a byte
		}
		tokens += uint64(n)
		text = text[len(piece):]
	}
	return tokens
}

// pieceEnd prefers to end where o200k splits anyway, so that the count is the
// same as for the whole text. Where there is no such place it is off by a few.
func pieceEnd(text string) int {
	if len(text) <= pieceBytes {
		return len(text)
	}
	latest := pieceBytes
	for !utf8.RuneStart(text[latest]) {
		latest--
	}
	after, _ := utf8.DecodeRuneInString(text[latest:])
	for end := latest; end > pieceBytes/2; {
		before, size := utf8.DecodeLastRuneInString(text[:end])
		if alwaysSplits(before, after) {
			return end
		}
		end, after = end-size, before
	}
	return latest
}

// alwaysSplits reports whether o200k's pattern ends a word between two
// characters, whatever surrounds them.
func alwaysSplits(before, after rune) bool {
	switch {
	case unicode.IsLetter(before):
		return !unicode.IsLetter(after) && !unicode.IsMark(after) && after != '\''
	case unicode.IsNumber(before):
		return !unicode.IsNumber(after)
	}
	return after == ' ' && !unicode.IsSpace(before)
}

// partCounter rewrites a part as the JSON text to count: media is taken out,
// and strings lose the escapes that only the client's encoder chose.
type partCounter struct {
	text  []byte
	media uint64
}

func (c *partCounter) write(v rawjson.Value, depth int) {
	switch {
	case v.IsString():
		if text := v.Text(); isDataURL(text) {
			c.writeMedia()
		} else {
			c.text, _ = jsontext.AppendQuote(c.text, text) // valid UTF-8 cannot fail
		}
	case v.IsObject() && depth < mediaDepth:
		c.writeObject(v, depth)
	case v.IsArray() && depth < mediaDepth:
		c.text = append(c.text, '[')
		for i, element := range v.Elements() {
			if i > 0 {
				c.text = append(c.text, ',')
			}
			c.write(element, depth+1)
		}
		c.text = append(c.text, ']')
	default:
		c.text = append(c.text, v...)
	}
}

func (c *partCounter) writeObject(object rawjson.Value, depth int) {
	payloads := payloadsOf(object)
	c.text = append(c.text, '{')
	for name, value := range object.Members() {
		c.text = rawjson.AppendMember(c.text, name, nil)
		if slices.ContainsFunc(payloads, name.Is) && isBase64(value.Text()) {
			c.writeMedia()
		} else {
			c.write(value, depth+1)
		}
	}
	c.text = append(c.text, '}')
}

func (c *partCounter) writeMedia() {
	c.media++
	c.text = append(c.text, `""`...)
}

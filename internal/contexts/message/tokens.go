package message

import (
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

const (
	// mediaTokens is the flat cost of an inline image or file. Providers charge
	// for these by pixels or pages, never by the length of their base64.
	mediaTokens = 1200
	// mediaDepth bounds the search for media, which scans a part once per level.
	mediaDepth = 16
)

func estimate(parts rawjson.Value) uint64 {
	var tokens uint64
	for _, part := range parts.Elements() {
		kind, text := part.Get("type"), part.Get("text")
		if text.IsString() && (kind.Is("text") || kind.Is("input_text") || kind.Is("output_text")) {
			tokens += countText(text.Unquoted())
			continue
		}
		var c partCounter
		c.write(part, 0)
		tokens += c.media*mediaTokens + countText(c.text)
	}
	return tokens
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
			c.text, _ = jsontext.AppendQuote(bulk.Grow(c.text, len(v)), text) // valid UTF-8 cannot fail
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
		c.text = append(bulk.Grow(c.text, len(v)), v...)
	}
}

func (c *partCounter) writeObject(object rawjson.Value, depth int) {
	payloads := payloadsOf(object)
	c.text = append(c.text, '{')
	for name, value := range object.Fields() {
		c.text = rawjson.AppendField(c.text, name, nil)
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

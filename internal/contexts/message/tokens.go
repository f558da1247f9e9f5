package message

import (
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

const (
	// toolTokens is what providers bill for the frame of a call or a result.
	toolTokens = 6
	// mediaDepth bounds the search for media, which scans a part once per level.
	mediaDepth = 16
	// reasoningBytes is how much encrypted reasoning counts as one token. It is billed at
	// about a token for ten bytes during its own turn, and not at all after that.
	reasoningBytes = 64
	// encryptedBytes is the same for other encrypted text, such as a search result or a compaction.
	encryptedBytes = 8
	// shortestOpaque keeps a word in a field such as signature from being taken for a signature.
	shortestOpaque = 32
)

var (
	signatureFields = []string{"signature", "thoughtSignature", "thought_signature", "encrypted_index"}
	encryptedFields = []string{"encrypted_content", "encryptedContent", "reasoningEncryptedContent", "redactedContent", "redactedData"}
	// labelFields are no part of what a message says.
	labelFields = []string{"type", "part_kind", "kind", "id", "call_id", "tool_call_id", "tool_use_id", "status", "state", "mediaType", "media_type", "mimeType"}
)

func (f *Format) estimate(p *part) uint64 {
	r := reader{prices: f.prices}
	if f != Parts {
		r.part(p)
		if p.Kind >= turns.Call {
			r.tokens += toolTokens + countText([]byte(p.Name))
		}
		return r.tokens + p.cost
	}

	// Nothing says how an application shows such a part to its model, so all of it counts.
	r.keepsNulls = true
	if p.raw.Get("parts").IsArray() && p.raw.Get("role") != nil {
		r.blocks(p.blocks, 0)
		return r.tokens
	}
	r.block(p.raw, 0)
	for _, block := range p.blocks.Elements() {
		r.addReference(block)
	}
	return r.tokens
}

// reader goes through what a part shows to a model. It counts that, or keeps its text.
type reader struct {
	prices     *prices
	keepsText  bool
	keepsNulls bool
	// splitsJSON keeps each string of a JSON value as a text, and nothing else of it.
	splitsJSON bool

	tokens  uint64
	texts   [][]byte
	sawJSON bool
	// json is the value in hand without its media and signatures, and with strings free of
	// the escapes that only the client's encoder chose.
	json []byte
}

func (r *reader) part(p *part) {
	if p.data == nil && p.blocks == nil {
		r.block(p.raw, 0)
	}
	r.value(p.data, 0)
	r.blocks(p.blocks, 0)
}

func (r *reader) addText(text []byte) {
	switch {
	case len(text) == 0:
	case r.keepsText:
		r.texts = append(r.texts, text)
	default:
		r.tokens += countText(text)
	}
}

func (r *reader) blocks(v rawjson.Value, depth int) {
	if !v.IsArray() || depth == mediaDepth {
		r.block(v, depth)
		return
	}
	for _, element := range v.Elements() {
		r.blocks(element, depth+1)
	}
}

func (r *reader) block(v rawjson.Value, depth int) {
	if text := v.Get("text"); text.IsString() && isTextBlock(v) {
		r.addText(text.Unquoted())
		return
	}
	r.value(v, depth)
	r.addReference(v)
}

func isTextBlock(v rawjson.Value) bool {
	if kind := v.Get("type"); kind != nil {
		return kind.Is("text") || kind.Is("input_text") || kind.Is("output_text")
	}
	other, _ := soleField(v, "text")
	return other == ""
}

func (r *reader) value(v rawjson.Value, depth int) {
	switch {
	case v == nil:
	case v.IsString():
		if text := v.Unquoted(); !r.addDataURL(hint{}, text) {
			r.addText(text)
		}
	default:
		r.sawJSON = true
		r.json = nil
		r.write(v, hint{}, depth)
		if !r.splitsJSON {
			r.addText(r.json)
		}
	}
}

func (r *reader) write(v rawjson.Value, h hint, depth int) {
	switch {
	case v.IsString():
		text := v.Unquoted()
		if r.addDataURL(h, text) {
			text = nil
		} else if r.splitsJSON {
			r.addText(text)
			return
		}
		r.json, _ = jsontext.AppendQuote(bulk.Grow(r.json, len(text)), text) // valid UTF-8 cannot fail
	case v.IsObject() && depth < mediaDepth:
		r.writeObject(v, h.with(v), depth)
	case v.IsArray() && depth < mediaDepth:
		r.json = append(r.json, '[')
		for i, element := range v.Elements() {
			if i > 0 {
				r.json = append(r.json, ',')
			}
			r.write(element, hint{}, depth+1)
		}
		r.json = append(r.json, ']')
	default:
		r.json = append(bulk.Grow(r.json, len(v)), v...)
	}
}

func (r *reader) writeObject(object rawjson.Value, h hint, depth int) {
	r.json = append(r.json, '{')
	for name, value := range object.Fields() {
		if value.IsNull() && !r.keepsNulls || r.splitsJSON && slices.ContainsFunc(labelFields, name.Is) {
			continue
		}
		r.json = rawjson.AppendField(r.json, name, nil)
		if field := name.Text(); value.IsString() && (r.addOpaque(h, field, value) || r.addPayload(h, field, value)) {
			r.json = append(r.json, emptyText...)
		} else {
			r.write(value, h.inside(field), depth+1)
		}
	}
	r.json = append(r.json, '}')
}

// addOpaque reports whether a string is a signature or encrypted text, and if so counts it.
func (r *reader) addOpaque(h hint, field string, value rawjson.Value) bool {
	isReasoning := strings.Contains(h.kind, "reasoning") || strings.Contains(h.kind, "thinking") || strings.HasPrefix(field, "re")
	isSignature := slices.Contains(signatureFields, field)
	isEncrypted := slices.Contains(encryptedFields, field) || field == "data" && isReasoning
	switch {
	case !isSignature && !isEncrypted, len(value) < shortestOpaque, !isBase64(value.Unquoted()):
		return false
	case isEncrypted && isReasoning:
		r.tokens += uint64(len(value) / reasoningBytes)
	case isEncrypted:
		r.tokens += uint64(len(value) / encryptedBytes)
	}
	return true
}

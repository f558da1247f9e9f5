// Package message checks a message that a client sent, and works out once, on
// the receiving node, everything that the state machine needs to know about it.
package message

import (
	"strconv"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// MaxTokens bounds a token count or budget, so that sums cannot overflow.
const MaxTokens = 1 << 40

// Parse returns the message in f as it is to be stored, and its traits. The
// stored object keeps the client's fields in their order, always has
// token_count and metadata, and leaves seq and inserted_at to the server.
func Parse(f input.Field) ([]byte, window.Traits) {
	m := f.Object()
	role := m.Get("role").Text()
	if role == "" {
		m.Get("role").Refuse("must not be empty")
	}
	parts := m.Get("parts")
	if !parts.IsSet() && m.Get("content").IsPresent() {
		f.Refuse(`has "content" and no "parts"; send {"role":"user","parts":[{"type":"text","text":"..."}]}`)
	}
	if metadata := m.Get("metadata"); metadata.IsSet() && !metadata.Raw.IsObject() {
		metadata.Want("an object")
	}

	traits := describe(role, parts)
	if count := m.Get("token_count"); count.IsSet() {
		traits.Tokens = count.Uint(0, MaxTokens)
	} else if !f.Failed() {
		traits.Tokens = estimate(parts.Raw)
	}
	if f.Failed() {
		return nil, window.Traits{}
	}
	return stored(m, traits.Tokens), traits
}

func stored(m input.Object, tokens uint64) []byte {
	count := strconv.AppendUint(nil, tokens, 10)
	object := append(bulk.Buffer(len(m.Raw)+48), '{')
	for name, value := range m.Fields() {
		switch {
		case name.Is("seq"), name.Is("inserted_at"):
			continue
		case name.Is("token_count"):
			value = count
		case name.Is("metadata") && value.IsNull():
			value = rawjson.Value("{}")
		}
		object = rawjson.AppendField(object, name, value)
	}
	if !m.Get("token_count").IsPresent() {
		object = rawjson.AppendField(object, rawjson.Value(`"token_count"`), count)
	}
	if !m.Get("metadata").IsPresent() {
		object = append(object, `,"metadata":{}`...)
	}
	return append(object, '}')
}

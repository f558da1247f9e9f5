// Package message knows the formats of messages. It checks a message that a client sent,
// and works out once, on the receiving node, everything that the state machine needs to know
// about it. For a read, it makes the edits that package turns asks for.
package message

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"strconv"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

const (
	// MaxTokens bounds a token count or budget, so that sums cannot overflow.
	MaxTokens = 1 << 40
	// messageTokens is what providers bill for a message's role and bounds.
	messageTokens = 4
)

// Outline returns a message as it is to be stored, and its outline. count is its entry in
// token_counts, or nil. Only in the format parts is anything added to the message.
func (f *Format) Outline(field input.Field, count *uint64) ([]byte, turns.Outline) {
	m := field.Object()
	s := f.split(m)
	if f == Parts {
		count = givenCount(m, count)
	}
	if field.Failed() {
		return nil, turns.Outline{}
	}
	o := f.outline(s, count)
	if f == Parts {
		return stored(m, o.Tokens), o
	}
	return m.Raw, o
}

// OutlineStored returns the outline of a message that was let in before, with its count if it is bare.
func (f *Format) OutlineStored(body rawjson.Value, count uint64) turns.Outline {
	if f == Parts {
		count, _ = body.Get("token_count").Uint()
	}
	return f.outline(f.splitStored(body), &count)
}

// HashID returns the Outline.ID of a message that has an id.
func HashID(id string) uint64 {
	hash := sha256.Sum256([]byte(id))
	return binary.BigEndian.Uint64(hash[:]) | 1
}

func (f *Format) outline(s shape, count *uint64) turns.Outline {
	o := turns.Outline{Role: s.role, Follows: s.follows, Parts: make([]turns.Part, len(s.parts))}
	if s.id != "" {
		o.ID = HashID(s.id)
	}
	for i := range s.parts {
		p := &s.parts[i]
		// The model's own messages have the results of tools that the provider ran.
		p.Shrinks = p.output != nil && (p.Kind == turns.Exchange || s.role != turns.Model || f == Parts)
		if p.Kind == turns.Result && s.role == turns.User {
			o.Role = turns.Tool
		}
		if count == nil || len(s.parts) > 1 {
			p.Tokens = f.estimate(p)
		}
		o.Parts[i] = p.Part
		o.Tokens += p.Tokens
	}
	switch {
	case count != nil:
		scale(&o, *count)
	case f != Parts:
		scale(&o, o.Tokens+messageTokens)
	default:
		scale(&o, o.Tokens)
	}
	return o
}

// scale makes a count the message's, and shares it among the parts as their estimates
// are. An estimate is shared in the same way, so that a copy, which has only the count,
// gets the same outline.
func scale(o *turns.Outline, count uint64) {
	left := count
	for i := range o.Parts {
		share := float64(o.Parts[i].Tokens+1) / float64(o.Tokens+uint64(len(o.Parts)))
		o.Parts[i].Tokens = min(left, uint64(share*float64(count)))
		left -= o.Parts[i].Tokens
	}
	o.Tokens = count
}

// TokenCounts returns the token_counts of a request that has some number of messages. One
// that was not sent is nil.
func TokenCounts(doc *input.Document, messages int) []*uint64 {
	counts := make([]*uint64, messages)
	list := doc.Get("token_counts")
	if !list.IsSet() {
		return counts
	}
	sent := 0
	for count := range list.Elements() {
		if sent < messages && count.IsSet() {
			counts[sent] = new(count.Uint(0, MaxTokens))
		}
		sent++
	}
	if sent != messages {
		list.Refuse(fmt.Sprintf("must have one count for each message, which is %d and not %d", messages, sent))
	}
	return counts
}

// givenCount prefers a message's own token_count.
func givenCount(m input.Object, count *uint64) *uint64 {
	if own := m.Get("token_count"); own.IsSet() {
		return new(own.Uint(0, MaxTokens))
	}
	return count
}

// stored keeps the client's fields in their order, always has token_count and metadata, and
// leaves seq and inserted_at to the server.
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
